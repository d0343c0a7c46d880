"""The Kilts layout from 2021 on, and projection factors. All files here are simulated."""

import numpy as np
import pandas as pd
import pytest
from index_runs import build, simulate
from test_panel_ingest import building, rows, write

from tradearea.errors import InputError

TRIPS = "trip_code_uc|household_code|purchase_date|retailer_code|store_code_uc\n"
LINES = "trip_code_uc|upc|quantity|total_price_paid|coupon_value|product_module_code_hms|multi_hms|"
LINES += "size1_amount_hms|size1_unit_hms|brand_descr_hms\n"
FILES = {
    "products.tsv": "upc|upc_ver_uc|product_module_code|product_group_code|brand_descr|multi|size1_amount|"
    "size1_units\n001111111111|1|7|70|ASH|1|12.000|OZ\n",
    "2020/panelists_2020.tsv": "Household_Cd|Panel_Year|Household_Income|Projection_Factor\n1|2020|03|900\n",
    "2020/trips_2020.tsv": TRIPS + "10|1|2020-03-01|5|0\n",
    "2020/purchases_2020.tsv": "trip_code_uc|upc|upc_ver_uc|quantity|total_price_paid|coupon_value\n"
    "10|001111111111|1|1|2|0\n",
    "2021/panelist.tsv": "household_code|panel_year|household_income|projection_factor\n2|2021|27|400\n",
    "2021/trip.tsv": TRIPS + "20|2|2021-03-01|5|0\n",
    "2021/purchase.tsv": LINES + "20|001111111111|1|3|0|0007|0|0012200|OZ|ASH\n"
    "20|001111111111|1|4|0|0007|001|0012200|OZ|ASH CO\n20|001111111111|1|9|1|0007|006|0010000|OZ|ASH\n"
    "20|002222222222|1|5|0|0008|001|0001000|CT|ELM\n",
}


def kilts(folder, products):
    paths = {"households": '"*/panelist*.tsv"', "products": products, "purchases": '"*/purchase*.tsv"'}
    settings = "".join(
        f'[inputs.{name}]\npath = {path}\nlayout = "nielsen"\n' for name, path in paths.items()
    )
    write(
        folder, {name: text.replace("|", "\t") for name, text in FILES.items()} | {"tradearea.toml": settings}
    )
    return building(folder)


def test_years_before_and_after_2021_are_stacked(tmp_path):
    with kilts(tmp_path, '["products.tsv", "*/purchase.tsv"]') as run:
        run.passed("purchases")
        bought = "from purchases join products using (product_id) join households using (household_id)"
        assert rows(run, f"select spend, volume, category, projection_factor {bought} order by all") == [
            (2, 12, "70", 900),
            (3, 12.2, "70", 400),
            (4, 12.2, "70", 400),
            (5, 1, "8", 400),
            (8, 60, "70", 400),
        ]


def test_the_old_products_do_not_cover_2021(tmp_path):
    with pytest.raises(InputError, match="2004 to 2020 only"), kilts(tmp_path, '"products.tsv"') as run:
        run.passed("purchases")


def weighted(frames, factors):
    households = frames["households"].assign(projection_factor=factors)
    given = households.assign(period=2024, source_file="h.csv", source_row=np.arange(12) + 2)
    # Another year's factors must not be used.
    raw = pd.concat([given, given.assign(period=2025, projection_factor=7.0)])
    return frames | {"households": households, "raw_households": raw}


def index(frames, **settings):
    return build(frames, period="month", base_chain="East", **settings)


@pytest.mark.parametrize("settings", [{"min_quarters": 1}, {"method": "hedonic", "base_region": "coast"}])
def test_a_factor_counts_as_that_many_times_the_packs_at_the_same_prices(settings):
    frames, factors = simulate(1, n_lines=1500, days=90), np.arange(1.0, 13) ** 2
    times = frames["purchases"]["household_id"].str[1:].astype(int).map(dict(enumerate(factors)))
    scaled = frames["purchases"].assign(
        quantity=lambda d: d.quantity * times, spend=lambda d: d.spend * times
    )
    expected = index(frames | {"purchases": scaled}, **settings).values["value"]
    found = index(weighted(frames, factors), weights="Projection_Factor", **settings)
    np.testing.assert_allclose(found.values["value"], expected, rtol=1e-9)
    equal = index(weighted(frames, factors), **settings)
    assert np.nanmax(np.abs(equal.values["value"] - expected)) > 1e-3
    assert "projection_factors_used" in equal.warnings.keys() - found.warnings.keys()


def test_a_household_with_no_factor():
    with pytest.raises(InputError, match="row 2: household h0 has projection_factor 0"):
        index(weighted(simulate(1, n_lines=200), np.arange(12.0)), weights="projection_factor")
