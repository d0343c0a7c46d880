import geopandas
import pytest
import shapely
from pytest import approx

# The Ordnance Survey's worked example, at Caister. Its WGS 84 position is about 130 m from the OSGB36 one.
EAST, NORTH, LAT, LON = 651409.903, 313177.270, 52.65798, 1.71605
SQUARE = shapely.box(EAST - 50, NORTH - 50, EAST + 50, NORTH + 50)


def write(path, shapes, crs, **options):
    ids = [f"0{i}" for i in range(len(shapes))]
    frame = geopandas.GeoDataFrame({"store_id": ids, "chain": "A"}, geometry=shapes, crs=crs)
    (frame.to_parquet if path.suffix == ".parquet" else frame.to_file)(path, **options)


def first_place(loaded):
    return approx((loaded["lat"][0], loaded["lon"][0]), abs=1e-4)


@pytest.mark.parametrize("path", ["s.parquet", "s.gpkg", "s.shp", "s.geojson"])
def test_spatial_files_give_centroids_in_degrees(load, refusal, tmp_path, path):
    write(tmp_path / path, [SQUARE, None, shapely.box(-1, -1, 1, 1)], "EPSG:27700")
    loaded = load(path="s.*")
    assert first_place(loaded) == (LAT, LON)
    assert (loaded["store_id"], loaded["lat"][1:]) == (["00", "01", "02"], [None, None])
    assert "geometry" not in loaded
    assert f"{path} cannot be read" in refusal((tmp_path / path).read_bytes()[:60], path=path)


@pytest.mark.parametrize("part", ["s.shp", "s.dbf", "s.shx"])
def test_shapefile_cut_short(refusal, tmp_path, part):
    write(tmp_path / "s.shp", [SQUARE] * 10, "EPSG:27700")
    whole = (tmp_path / part).read_bytes()
    (tmp_path / part).write_bytes(whole[: len(whole) * 3 // 4])
    assert "s.shp cannot be read" in refusal(path="s.shp")


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize("path", ["s.shp", "s.geojson"])
def test_metres_with_no_recorded_crs_need_one(load, refusal, tmp_path, path):
    write(tmp_path / path, [SQUARE], None)
    assert 'crs = "EPSG:27700"' in refusal(path=path)
    assert first_place(load(path=path, crs=27700)) == (LAT, LON)


def test_layers(load, refusal, tmp_path):
    write(tmp_path / "s.gpkg", [shapely.Point(1, 2)], 4326, layer="old")
    write(tmp_path / "s.gpkg", [shapely.Point(3, 4)], 4326, layer="current")
    assert "layers old, current" in refusal(path="s.gpkg")
    assert 'Did you mean "current"?' in refusal(path="s.gpkg", sheet="curent")
    assert load(path="s.gpkg", sheet="current")["lat"] == [4]


def test_wkt_wkb_and_the_date_line(load, tmp_path):
    halves = shapely.MultiPolygon([shapely.box(179, 50, 180, 52), shapely.box(-180, 50, -177, 52)])
    shapes = [
        "POINT (-93.5 41.5)",
        shapely.Point(3, 4).wkb_hex,
        "SRID=4326;POLYGON ((0 0, 6 0, 0 3, 0 0))",
        "POLYGON ((177 10, -179 10, -179 12, 177 12, 177 10))",
        halves.wkt,
        "POINT EMPTY",
        "",
    ]
    text = "store_id,chain,WKT\n" + "".join(f'{i},A,"{shape}"\n' for i, shape in enumerate(shapes))
    loaded = load(text, columns={"geometry": "WKT"})
    assert loaded["lon"] == [-93.5, 3, 2, 179, -179, None, None]
    assert loaded["lat"] == [41.5, 4, 1, 11, 51, None, None]
    write(tmp_path / "s.gpkg", [halves], 4326)
    assert load(path="s.gpkg")["lon"] == [-179]


def test_which_form_of_location_is_used(load):
    text = f"store_id,chain,lat,lon,x,y,geometry\n1,A,10,20,{EAST},{NORTH},POINT (40 30)\n"
    assert first_place(load(text)) == (10, 20)
    assert first_place(load(text, crs="EPSG:27700")) == (LAT, LON)
    assert first_place(load(text, crs="EPSG:27700", columns={"lat": "lat", "lon": "lon"})) == (LAT, LON)
    assert first_place(load(text, crs="EPSG:4326", columns={"geometry": "geometry"})) == (30, 40)


def test_computed_coordinates(load):
    text = f"store_id,chain,e,n\n1,A,{EAST / 1000},{NORTH / 1000}\n2,A,0,0\n3,A,,\n"
    loaded = load(text, crs=27700, compute={"x": "e * 1000", "y": "n * 1000"})
    assert first_place(loaded) == (LAT, LON)
    assert loaded["lat"][1:] == [None, None]


@pytest.mark.parametrize("headers", ["lat,lon", "Latitude,Longitude"])
def test_the_remedy_for_swapped_coordinates_works(load, refusal, headers):
    text = f"store_id,chain,{headers}\n1,A,-93.62,41.59\n"
    assert refusal(text) == (
        "s.csv, row 2: latitude is -93.62, which is not on Earth. Its longitude is 41.59.\n"
        'If the two are swapped, set  columns = { lat = "lon", lon = "lat" }  under [inputs.stores].'
    )
    assert first_place(load(text, columns={"lat": "lon", "lon": "lat"})) == (41.59, -93.62)


@pytest.mark.parametrize(
    ("rest", "settings", "expected"),
    [
        ("lat,lon\n1,A,200,5", {}, ["row 2: latitude is 200", "missing = { lat = [200] }"]),
        ("lat,lon\n1,A,313177,651409", {}, ["row 2", "projected", "crs"]),
        ("x,y\n1,A,5,6", {}, ["coordinate system", 'crs = "EPSG:27700"']),
        ("x,y\n1,A,5,9000000", {"crs": 27700}, ["row 2", "far outside", "order of x and y"]),
        ("x,y\n1,A,41,-93", {"crs": 4269}, ["row 2", "latitude -93", "exchange x and y"]),
        ("geometry\n1,A,POINT (41 -93)", {}, ["row 2", "latitude -93", "longitude first"]),
        ("geometry\n1,A,Main Street", {}, ["row 2", '"Main Street"', "not WKT"]),
        ("a,b\n1,A,5,6", {}, ["has no location", "columns = { lat ="]),
    ],
)
def test_bad_locations(refusal, rest, settings, expected):
    message = refusal(f"store_id,chain,{rest}\n", **settings)
    assert [part for part in ["s.csv", *expected] if part not in message] == [], message
