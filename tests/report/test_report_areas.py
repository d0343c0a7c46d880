"""Intervals and trade areas, from the study file to the terminal, the report and a GeoPackage."""

import geopandas
import pytest
from studies import BASELINE, INPUTS, Study, stores, tradearea

NAME = "<b>Birch's</b>"
SECTIONS = f"""intervals = {{ draws = 39 }}
max_iterations = 2

[mergers.deal]
parties = ["Alder", "Birch"]

[trade_areas.birch]
chain = "{NAME}"

[trade_areas.plain]
stores = "S00001"
polygons = false
"""


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    named = stores().replace({"chain": {"Birch Foods": NAME}})
    study = Study.create(tmp_path_factory.mktemp("areas"), INPUTS + BASELINE + SECTIONS, stores=named)
    return study, study.run()


def test_the_tables_agree_with_the_screen_and_the_run_warns(ran):
    study, result = ran
    for intervals, table, keys, column in (
        ("chain_diversion_intervals", "chain_diversion", "from_chain, to_chain", "diversion"),
        ("owner_diversion_intervals", "owner_diversion", "from_owner, to_owner", "diversion"),
        ("merger_tract_intervals", "merger_tracts", "tract_id", "delta"),
        ("merger_store_intervals", "merger_stores", "store_id", "guppi"),
    ):
        both = study.sql(
            f"select a.{column} as a, b.{column} as b from {intervals} a full join {table} b using ({keys})"
        )
        assert len(both) > 10
        assert both["a"].to_numpy() == pytest.approx(both["b"].to_numpy(), abs=1e-9)
    counts = study.sql("select n_sure, n_doubtful, n_clear from merger_certainty where unit = 'tract'")
    hits = (39 * study.sql("from merger_tract_intervals")["chance_flagged"]).round()
    assert counts.iloc[0].tolist() == [(hits >= 38).sum(), hits.between(2, 37).sum(), (hits <= 1).sum()]
    assert "from 39 draws, on model baseline, which DID NOT CONVERGE" in result.out
    assert ": 1 store, on model baseline, which DID NOT CONVERGE" in result.out
    assert "do not rely on its intervals" in result.err
    assert "do not rely on these areas" in result.err


def test_export_writes_polygons_and_puts_an_areas_tracts_at_their_points(ran, tmp_path):
    study, layers = ran[0], {}
    for table in ("trade_area_polygons", "trade_area_tracts"):
        assert tradearea("export", study.folder, table, tmp_path / f"{table}.gpkg").code == 0
        layers[table] = geopandas.read_file(tmp_path / f"{table}.gpkg").query("trade_area == 'birch'")
    areas, tracts = layers.values()
    assert set(areas.geom_type) == {"MultiPolygon"}
    assert areas.is_valid.all()
    for area in areas.itertuples():
        assert tracts[tracts.within(area.geometry)].geometry.nunique() == area.n_tracts


def test_the_report_draws_both_maps(ran, opened):
    page = opened(ran[0])
    assert "In doubt" in page.inner_text(".chance-map .legend")
    button = page.locator("#trade_areas button.locate").nth(2)
    button.click()
    assert f"Store {button.inner_text()}" in page.inner_text(".trade-area-map .legend")
    assert NAME in page.inner_text("#trade_areas")
    for section in ("#intervals", "#trade_areas"):
        assert "did not converge" in page.inner_text(section)
