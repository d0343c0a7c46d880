"""Margins and a merger, from files to tables."""

import numpy as np
import pandas as pd
import pytest
from simulated_households import simulate_shoppers
from studies import Study

from tradearea import fit_store_choice
from tradearea.errors import InputError
from tradearea.study.borrowing import Lender
from tradearea.warehouse.lenders import read_lent

NAMES = ("stores", "households", "trips", "prices", "tracts", "tract_households")
INPUTS = "".join(f'[inputs.{name}]\npath = "{name}.csv"\n' for name in NAMES)


def test_a_study_equals_the_library_and_warns_of_prices_that_did_not_converge(tmp_path):
    data = simulate_shoppers(600)
    homes = data.households.rename(columns={"household_id": "tract_id"})[:150]
    tracts = homes[["tract_id", "lat", "lon", "region"]].assign(population=100)
    counts = homes[["tract_id", "household_type"]].assign(households=40)
    frames = (data.stores, data.households, data.trips, data.prices, tracts, counts)
    parties, sold = (
        sorted(set(data.stores.get("owner", data.stores["chain"])))[:2],
        data.stores["store_id"][0],
    )
    settings = f"""
        [models.choice]
        kind = "store_choice"
        starts = 1
        [mergers.deal]
        parties = {parties}
        savings = 0.01
        pricing = "national"
        sell = {{ stores = "{sold}", buyer = "New Co" }}
        [mergers.hasty]
        parties = {parties}
        max_evaluations = 2
        [mergers.shut]
        close = "{sold}"
        [mergers.then]
        parties = {parties}
        baseline = "shut"
    """
    study = Study.create(tmp_path, INPUTS + settings, **dict(zip(NAMES, frames, strict=True)))
    result = study.run()
    assert "Prices did not converge" in result.err
    assert "from the outcome of shut" in " ".join(result.out.split())
    assert study.sql("from merger_simulations order by merger")["converged"].tolist() == [
        True,
        False,
        True,
        True,
    ]
    for model in (None, "choice"):
        with pytest.raises(InputError, match="only from a revenue model"):
            read_lent(Lender(study=".", model=model), tmp_path)

    fit = fit_store_choice(*frames[:4], starts=1)
    sale = {"stores": sold, "buyer": "New Co"}
    expected = fit.merger(tracts, counts, parties, savings=0.01, pricing="national", sell=sale).tracts
    found = study.sql("from merger_tract_welfare where merger = 'deal' order by tract_id")[list(expected)]
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-4)
    expected = fit.merger(tracts, counts, parties, baseline={"close": sold}).summary["welfare_low"]
    assert study.value("select welfare_low from merger_simulations where baseline = 'shut'") == pytest.approx(
        expected, rel=1e-4
    )
    expected = fit.distances(tracts, counts)
    found = study.sql("from choice_set_distances order by region")[list(expected)]
    pd.testing.assert_frame_equal(found, expected, check_dtype=False)
    profits = study.sql("from store_profits order by store_id")["profit"]
    np.testing.assert_allclose(profits, fit.margins(tracts, counts).stores["profit"], rtol=1e-4)
