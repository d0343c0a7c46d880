"""Any legal file name is read, and no input reaches the network."""

import contextlib
import gzip
import json
import shutil
import socketserver
import sqlite3
import threading

import geopandas
import pandas as pd
import pyproj.network
import pytest
from workbook_files import zipped

from tradearea.errors import InputError

FRAME = pd.DataFrame({"store_id": ["a"], "chain": ["Alder"]})
POINTS = geopandas.GeoDataFrame(FRAME, geometry=geopandas.points_from_xy([-93.5], [41.5]), crs=4326)
NAMES = [
    "Yum! Brands",
    "what if?",
    "Acme, Inc",
    "Client%20A",
    "[a] 'b' \"c\" #1;x",
    "Żabka 東京",
    "a.zip",
    "s3:x",
]


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "fgb", "parquet", "dta", "xlsx"])
def test_any_legal_name(load, tmp_path, suffix):
    plain = tmp_path / f"plain.{suffix}"
    table = FRAME.assign(lat=41.5, lon=-93.5)
    {"parquet": POINTS.to_parquet, "dta": table.to_stata, "xlsx": table.to_excel}.get(suffix, POINTS.to_file)(
        plain
    )
    for name in NAMES:
        (tmp_path / name).mkdir()
        for part in tmp_path.glob("plain.*"):
            shutil.copy(part, tmp_path / name / f"{name}{part.suffix}")
        loaded = load(path=f"{name}/{name}.{suffix}")
        assert (loaded["lon"], loaded["chain"], loaded.notes) == ([-93.5], ["Alder"], "")
    if suffix in ("gpkg", "parquet", "xlsx"):
        assert load(plain.read_bytes(), path="renamed.zip")["lon"] == [-93.5]


@pytest.fixture
def url(monkeypatch):
    """The address of a listener of our own, which nothing may call."""
    monkeypatch.setenv("no_proxy", "*")
    calls = []

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            calls.append(self.request.recv(200))
            self.request.sendall(b"HTTP/1.0 404 Not Found\r\n\r\n")

    with socketserver.TCPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_address[1]}"
        server.shutdown()
    assert calls == []


def geojson(crs=None, point=(-93.5, 41.5), **in_geometry):
    geometry = {"type": "Point", "coordinates": point, **in_geometry}
    feature = {"type": "Feature", "properties": {"store_id": "a", "chain": "Café"}, "geometry": geometry}
    return json.dumps({"type": "FeatureCollection", "crs": crs, "features": [feature]})


def link(address):
    return {"type": "link", "properties": {"href": address, "type": "proj4"}}


def test_a_linked_crs_is_not_followed(load, url):
    text = geojson(link(url))
    for path, content in [
        ("s.geojson", text),
        ("s.json", text.replace('"crs"', '"CRS"').replace('"link"', '"Link"')),
        ("s.json", text.replace('"link"', '"\\u006cink"')),
        ("s.json", geojson({"type": "URL", "properties": {"url": url}})),
        ("s.gpkg", geojson(crs=None).replace('"Point"', f'"Point", "crs": {json.dumps(link(url))}')),
        ("s.geojson.gz", gzip.compress(text.encode())),
        ("s.zip", zipped({"s.geojson": text})),
    ]:
        loaded = load(content, path=path)
        assert (loaded["lon"], loaded["chain"]) == ([-93.5], ["Café"]) and url in loaded.notes


def test_what_stands_in_for_a_linked_crs(load, refusal, url):
    point = (500_000, 4_600_000)
    assert "crs =" in refusal(geojson(link(url), point), path="s.geojson")
    for loaded in (
        load(geojson(link(url), point), path="s.geojson", crs="EPSG:26915"),
        load(geojson(link(f"{url}/ref/epsg/26915/proj4/"), point), path="s.geojson"),
    ):
        assert (loaded["lon"], loaded.notes) == ([pytest.approx(-93, abs=1e-4)], "")


@pytest.mark.parametrize("suffix", ["geojson", "json", "gpkg", "shp", "fgb"])
def test_other_formats_in_disguise(refusal, url, suffix):
    remote = f"<SrcDataSource>/vsicurl/{url}/s.csv</SrcDataSource>"
    vrt = f'<OGRVRTDataSource><OGRVRTLayer name="s">{remote}</OGRVRTLayer></OGRVRTDataSource>'
    for content in (
        vrt,
        json.dumps({"remark": vrt.replace('"', "'")}),
        f"<OGRWFSDataSource><URL>{url}/wfs</URL></OGRWFSDataSource>",
        f'<wfs:FeatureCollection xmlns:gml="{url}/gml" xsi:schemaLocation="a {url}/s.xsd"/>',
        json.dumps(
            {"type": "gdal_streamed_alg", "command_line": f"gdal vector pipeline ! read {url}/s.json"}
        ),
        f"{url}/s.geojson",
    ):
        assert refusal(content, path=f"s.{suffix}").startswith(f"s.{suffix}")


def test_esri_json_and_a_layer_named_for_its_file(load):
    esri = {
        "geometryType": "esriGeometryPoint",
        "spatialReference": {"wkid": 4326},
        "fields": [{"name": name, "type": "esriFieldTypeString"} for name in ("store_id", "chain")],
        "features": [{"attributes": {"store_id": "a", "chain": "A"}, "geometry": {"x": -93.5, "y": 41.5}}],
    }
    assert load(json.dumps(esri), path="s.json")["lon"] == [-93.5]
    assert load(geojson(), path="s.geojson", sheet="s")["lon"] == [-93.5]


@pytest.mark.parametrize(
    ("kind", "sql", "expected"),
    [
        ("table", "CREATE VIRTUAL TABLE far USING /**/ VirtualOGR('{url}/s.json')", "outside the file"),
        (
            "view",
            "CREATE VIEW far AS select gdal_get_pixel_value('{url}/s.tif', 1, 'pixel', 0, 0)",
            "outside the file",
        ),
        (
            "view",
            "CREATE VIEW far AS with n(i) as (select 1 union all select i from n) select zeroblob(1e6) from n",
            "unpacks to",
        ),
    ],
)
def test_a_geopackage_holds_its_own_data(refusal, tmp_path, url, kind, sql, expected):
    POINTS.to_file(tmp_path / "s.gpkg")
    with contextlib.closing(sqlite3.connect(tmp_path / "s.gpkg", isolation_level=None)) as db:
        db.execute("pragma writable_schema = on")
        db.execute("insert into sqlite_master values (?, 'far', 'far', 0, ?)", [kind, sql.format(url=url)])
    assert expected in refusal(path="s.gpkg")


@pytest.mark.filterwarnings("ignore:'.init=:FutureWarning")
@pytest.mark.parametrize(
    "crs", ["{url}/crs", "+init={url}/crs:1", "+proj=longlat +ellps=GRS80 +nadgrids={url}/g.tif"]
)
def test_a_crs_that_holds_an_address(load, tmp_path, url, crs):
    crs = crs.format(url=url)
    POINTS.to_file(tmp_path / "s.shp")
    (tmp_path / "s.prj").write_text(crs)
    for content, settings in (
        ("store_id,chain,x,y\na,A,-93.5,41.5\n", {"crs": crs}),
        (geojson({"type": "name", "properties": {"name": crs}}), {"path": "s.geojson"}),
        (None, {"path": "s.shp"}),
    ):
        pyproj.network.set_network_enabled(True)
        with contextlib.suppress(InputError):
            load(content, **settings)
    pyproj.network.set_network_enabled(False)
