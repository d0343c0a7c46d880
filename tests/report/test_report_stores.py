"""Stores' names, tracts' polygons and the page about one store, in one simulated study."""

import re
import struct

import numpy as np
import pandas as pd
import pytest
import shapely
from studies import BASELINE, INPUTS, Study, stores, tracts

from tradearea.spatial.sphere import EARTH_RADIUS_KM

NAME = "<b>Jo's</b>"
SETTINGS = """
[models.rushed]
utility = "distance + log(size) + chain"
max_iterations = 1

[mergers.deal]
model = "baseline"
parties = ["Alder", "Birch"]
bought = { region = ["Southwest", "Northwest", "Northeast"] }
market = "format <> 'club'"
areas = { radius = 5 }
prices = true
remedy = { buyer = "New Co" }

[mergers.hasty]
model = "rushed"
parties = ["Alder", "Birch"]
market = "format <> 'club'"
"""
HALF = 0.02
# A store that has no owner is its own, called Independent (S00160).
BARE_ID = r"(?<!Larkwick \()(?<!Independent \()S\d{5}"


@pytest.fixture(scope="module")
def named(tmp_path_factory):
    shops, places = stores(), tracts()
    shops = shops.assign(
        **{"Store Name": NAME, "Street Address": shops["store_id"].str[1:] + " Élan Road", "City": "Larkwick"}
    )
    squares = shapely.box(
        places["lon"] - HALF, places["lat"] - HALF, places["lon"] + HALF, places["lat"] + HALF
    )
    study = Study.create(
        tmp_path_factory.mktemp("named"),
        INPUTS + BASELINE + SETTINGS,
        stores=shops,
        tracts=places.assign(geometry=shapely.to_wkt(squares)),
    )
    study.result = study.run(details=False)
    return study


def label(store):
    return f"{NAME}, Larkwick ({store})"


def table(page, heading):
    found = page.locator(".figures > div").filter(has=page.locator("h4", has_text=heading))
    return found.locator("tbody tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    )


def fraction(text):
    return float(text.rstrip("%")) / 100


def search(page, words):
    page.get_by_label("Find a store").fill(words)
    page.get_by_label("Find a store").press("Enter")
    return page.locator("dialog[open]")


def test_the_terminal_leads_with_the_answer_and_keeps_the_tables_for_a_flag(named):
    short, long = named.result, named.run(details=True)
    assert short.out.split("\n")[2].startswith("Where is the concern?")
    assert (
        "Model rushed: DID NOT CONVERGE" in short.out
        and "on model rushed, which DID NOT CONVERGE" in short.out
    )
    assert "--details" in short.err and "--details" not in long.err
    for heading in ("Std. error", "Store to sell"):
        assert heading in long.out and heading not in short.out
    dearest = named.value("select store_id from merger_store_prices order by price_change desc")
    assert f"at store {label(dearest)}." in short.out
    assert not re.search(BARE_ID, long.out)


def test_no_store_is_shown_by_its_id_alone(named, opened):
    page = opened(named)
    text = page.inner_text("main")
    assert text.count(f"{NAME}, Larkwick (S") > 50
    assert not re.search(BARE_ID, text)


def test_shares_where_customers_live_are_means_over_the_stores_tracts(named):
    flows = named.sql(
        "select tract_id, store_id, owner, format, share, flows.revenue from flows join stores using (store_id) "
        "where model = 'rushed'"
    )
    market = flows[flows["format"] != "club"].pivot_table("share", "tract_id", "owner", "sum", fill_value=0)
    market = market.div(market.sum(axis=1), axis=0)
    found = named.sql("from merger_store_shares where merger = 'hasty'")
    for store, rows in list(found.groupby("store_id"))[::10]:
        weights = flows[flows["store_id"] == store].set_index("tract_id")["revenue"]
        expected = weights @ market.loc[weights.index] / weights.sum()
        listed = rows[rows["owner"] != "(other owners)"]
        assert listed["share"].to_numpy() == pytest.approx(expected[listed["owner"]].to_numpy())
        assert set(expected.index[expected >= 0.02]) <= set(listed["owner"])
        assert rows["share"].sum() == pytest.approx(1)
    both = named.sql(
        "select sum(share) as total, any_value(merged_share) as merged from merger_store_shares "
        "join merger_stores using (merger, store_id) where merging group by merger, store_id"
    )
    assert both["total"].to_numpy() == pytest.approx(both["merged"].to_numpy())


def test_a_stores_page_equals_the_warehouse(named, opened):
    sold = named.value("select min(store_id) from merger_remedies")
    page = opened(named)
    view = search(page, f"elan {sold[1:]}")
    assert view.locator("h3").inner_text() == label(sold)
    rise = named.value(f"select price_change from merger_store_prices where store_id = '{sold}'")
    for words in (f"{rise:+.2%}", "Sold\nto New Co"):
        assert words in view.locator(".answers").inner_text()

    rivals = named.sql(
        f"from store_diversion join stores on store_id = to_store where model = 'baseline' and from_store = '{sold}' "
        "order by diversion desc limit 10"
    )
    lat, lon = np.radians(named.sql(f"select lat, lon from stores where store_id = '{sold}'").iloc[0])
    there = np.radians(rivals[["lat", "lon"]])
    cosine = np.sin(lat) * np.sin(there["lat"]) + np.cos(lat) * np.cos(there["lat"]) * np.cos(
        there["lon"] - lon
    )
    shown = table(page, "Closest rivals")
    assert [row[0] for row in shown] == [
        f"{n}. {label(each)}" for n, each in enumerate(rivals["to_store"], 1)
    ]
    assert [float(row[3]) for row in shown] == pytest.approx(
        np.arccos(cosine) * EARTH_RADIUS_KM / 1.609344, abs=0.06
    )
    assert [fraction(row[4]) for row in shown] == pytest.approx(rivals["diversion"], abs=0.00051)

    # In some area the seller keeps a store, whose share is no part of the merged firm's.
    areas = named.sql("from merger_areas where overlap order by store_id")
    assert named.value(
        "select count(*) from merger_area_stores where owner = 'Birch' "
        "and member_id not in (select store_id from merger_areas)"
    )
    for area in areas[::4].itertuples():
        page.evaluate("id => openStore(id)", area.store_id)
        merged, *owners = table(page, "Shares within 5 mi")
        joining = sum(fraction(before) for _, before, after in owners if after == "\N{EN DASH}")
        assert [fraction(merged[2]), joining] == pytest.approx([area.merged_share] * 2, abs=0.0012)
        assert sum(fraction(before) for _, before, _ in owners) == pytest.approx(1, abs=0.005)
        assert ["HHI after", f"{area.hhi_after:,.0f}"] in [row[:2] for row in table(page, "Concentration")]


def test_a_click_opens_the_page_of_its_own_merger_with_its_warning(named, opened):
    page = opened(named)
    listing = page.locator(".stores").last
    listing.locator(".locate").first.click()
    name = listing.locator(".locate").first.inner_text()
    assert name in page.locator(".merger-map .tooltip").last.inner_text()
    for target in (page.locator(".merger-map .map-canvas").last, listing.get_by_label("View").first):
        target.click()
        view = page.locator("dialog[open]")
        assert view.locator("h3").inner_text() == name
        assert "Model rushed did not converge" in view.inner_text()
        assert table(page, "Shares where its customers live")
        view.get_by_role("combobox").select_option("Merger deal")
        assert "did not converge" not in view.inner_text()
        view.get_by_text("Close", exact=True).click()


def test_a_stores_page_prints_alone_on_one_sheet_and_its_map_saves(named, opened):
    page = opened(named)
    view = search(page, named.value("select store_id from merger_areas order by n_stores desc, store_id"))
    assert len(re.findall(rb"/Type /Page\b", page.pdf())) == 1
    with page.expect_download() as download:
        view.get_by_label("Save as an image").click()
    image = download.value.path().read_bytes()
    width, height = struct.unpack(">II", image[16:24])
    box = view.locator(".map-canvas").bounding_box()
    assert image.startswith(b"\x89PNG") and download.value.suggested_filename.startswith(
        "b-Jo-s-b-Larkwick-S"
    )
    # Twice the density, with room for the heading and three rows of legend.
    assert width > 2 * box["width"] and height > 2 * (box["height"] + 100)


def test_a_tracts_polygon_is_filled_and_can_be_pointed_at(named, opened):
    overlap = named.sql(
        "from merger_tracts join tracts using (tract_id) where merger = 'deal' and verdict = 'presumed'"
    )
    everyone = named.sql("select lat, lon from tracts union all select lat, lon from stores").to_numpy()
    corners = overlap[["lat", "lon"]].to_numpy() + 0.8 * HALF
    # A corner that lies in one square only, and under no store.
    crowd = (np.abs(corners[:, None] - everyone).max(axis=2) < 1.05 * HALF).sum(axis=1)
    tract, (lat, lon) = overlap.iloc[crowd.argmin()], corners[crowd.argmin()]
    assert crowd.min() == 1
    page = opened(named)
    said, colour = page.locator(".merger-map").first.evaluate(
        """(figure, [lat, lon]) => {
            const draw = MapView.prototype.draw;
            let map;
            MapView.prototype.draw = function () { draw.call((map = this)); };
            figure.querySelector("[aria-label='Reset the view']").click();
            map.goTo(project({ lat: [lat], lon: [lon] }, map.backdrop.west), 0);
            const pixel = map.canvas.getContext("2d").getImageData(map.canvas.width / 2, map.canvas.height / 2, 1, 1);
            return [figure.querySelector(".tooltip").textContent, [...pixel.data]];
        }""",
        [lat, lon],
    )
    assert said.startswith(f"Tract {tract.tract_id}: Presumed")
    assert colour[0] > colour[2] + 80


def test_polygons_of_a_projected_file_are_kept_through_a_join(tmp_path):
    import geopandas

    squares = [shapely.box(east, 180_000, east + 1000, 181_000) for east in (530_000, 531_000, 532_000)]
    geopandas.GeoDataFrame({"tract_id": ["c", "b", "a"]}, geometry=squares, crs=27700).to_file(
        tmp_path / "shapes.gpkg"
    )
    settings = '[inputs.tracts]\npath = "tracts.csv"\n[[inputs.tracts.join]]\npath = "shapes.gpkg"'
    study = Study.create(tmp_path, settings, tracts=pd.DataFrame({"tract_id": ["a", "b"], "population": 10}))
    study.run()
    found = study.sql("from tracts full join tract_outlines using (tract_id) order by tract_id")
    shapes = geopandas.GeoSeries.from_wkt(found["geometry"], crs=4326).to_crs(27700)
    assert shapely.hausdorff_distance(shapes.to_numpy(), [squares[2], squares[1]]) == pytest.approx(0, abs=2)
