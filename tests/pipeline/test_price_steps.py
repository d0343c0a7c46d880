"""Prices from a revenue model, from files to the terminal and the report."""

import numpy as np
import pandas as pd
import pytest
from simulated_households import simulate_shoppers
from studies import BASELINE, INPUTS, Study, stores


def test_the_screens_case(reference, tmp_path):
    study = Study.of_case(reference, "screens", tmp_path)
    study.run()
    assert study.value("select beta from merger_price_summary") == pytest.approx(2.16955, abs=5e-6)
    # Where the deal changes nothing, the answers hold their solver's residue, such as 1e-11, and we give 0.
    for table, key, rtol, atol in (
        ("merger_areas", "store_id", 1e-6, 1e-9),
        ("merger_store_prices", "store_id", 1e-3, 1e-10),
        ("merger_tract_welfare", "tract_id", 1e-3, 1e-3),
    ):
        expected = pd.read_csv(reference / "cases/screens" / f"{table}.csv", dtype={key: str}).set_index(key)
        found = study.sql(f"from {table}").set_index(key)
        assert sorted(found.index) == sorted(expected.index)
        np.testing.assert_allclose(
            found.loc[expected.index, expected.columns], expected, rtol=rtol, atol=atol
        )


def test_a_matched_model_with_known_margins_and_intervals(tmp_path):
    listed = stores()
    listed["Gross Margin"] = np.where(listed.index % 5, np.nan, 0.27)
    deal = '[mergers.deal]\nparties = ["Alder", "Birch"]\nprices = true\nknown_margins = "Gross Margin"\n'
    model = BASELINE + "match_revenues = true\nintervals = { draws = 39 }\n"
    study = Study.create(tmp_path, INPUTS + model + deal, stores=listed)
    printed = " ".join(study.run().out.split())
    totals = study.sql("from merger_price_summary").iloc[0]
    assert f"prices rise by {totals['party_price_change']:.2%} on average (95% interval" in printed
    assert f"The margins of {listed['Gross Margin'].count()} stores were given" in printed
    assert study.value("select -sum(welfare_low) from merger_tract_welfare") == pytest.approx(totals["loss"])
    assert study.value("select bool_and(lower < estimate and estimate < upper) from merger_price_intervals")
    found = study.sql("from merger_store_prices join stores using (store_id)")
    np.testing.assert_allclose(found["revenue_before"], found["revenue"], rtol=1e-5)
    assert "What these figures assume" in (tmp_path / "report.html").read_text()

    listed.loc[5, "Gross Margin"] = 27
    study.save("stores", listed)
    assert "stores.csv, row 7" in study.run(expect=2).err


def test_both_kinds_of_model_share_the_tables(tmp_path):
    data = simulate_shoppers(600)
    homes = data.households.rename(columns={"household_id": "tract_id"})[:150]
    frames = {name: getattr(data, name) for name in ("stores", "households", "trips", "prices")}
    frames["tracts"] = homes[["tract_id", "lat", "lon", "region"]].assign(population=100, income=30_000)
    frames["tract_households"] = homes[["tract_id", "household_type"]].assign(households=40)
    frames["stores"] = data.stores.assign(revenue=np.linspace(1e5, 2e5, len(data.stores)))
    parties = sorted(set(data.stores.get("owner", data.stores["chain"])))[:2]
    settings = "".join(f'[inputs.{name}]\npath = "{name}.csv"\n' for name in frames)
    settings += f"""
        [models.choice]
        kind = "store_choice"
        starts = 1
        [models.sales]
        utility = "distance"
        fixed = {{ distance = -0.3 }}
        [mergers.trips]
        model = "choice"
        parties = {parties}
        [mergers.revenues]
        model = "sales"
        parties = {parties}
        prices = true
    """
    study = Study.create(tmp_path, settings, **frames)
    study.run()
    query = """
        select merger, bool_and(abs(margin * revenue_before - profit_before) < 1e-6 * revenue_before)
        from merger_store_prices where margin is not null and merger in (select merger from merger_tract_welfare)
        group by merger order by merger
    """
    assert study.sql(query).to_numpy().tolist() == [["revenues", True], ["trips", True]]
    assert (tmp_path / "report.html").read_text().count('<figure class="map price-map">') == 2

    study.edit("prices = true", "")
    study.run()
    assert study.sql(query).to_numpy().tolist() == [["trips", True]]
