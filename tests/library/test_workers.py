"""Jobs on local cores, and specifications side by side."""

import threading

import pandas as pd
import pytest
from small_market import SETTINGS, small_market

import tradearea
from tradearea import InputError
from tradearea.cython_ext import default_threads
from tradearea.estimation.revenue import specifications
from tradearea.parallel.workers import spread
from tradearea.study.workers import Workers


def test_jobs_run_side_by_side_and_share_the_cores():
    def meet(barrier, job):
        barrier.wait(30)
        return job, default_threads()

    before = default_threads()
    assert spread(meet, threading.Barrier(3), range(6), Workers(cores=3)) == [(job, 1) for job in range(6)]
    assert spread(meet, threading.Barrier(2), "ab", Workers(cores=6)) == [("a", 3), ("b", 3)]
    assert spread(meet, threading.Barrier(1), "a", Workers(cores=7)) == [("a", 7)]
    assert default_threads() == before


def test_the_first_job_to_fail_in_order_gives_the_error():
    def fail(second_failed, job):
        if job == 0:
            second_failed.wait(30)
        second_failed.set()
        raise InputError(f"job {job}")

    with pytest.raises(InputError, match="job 0"):
        spread(fail, threading.Event(), range(2), Workers(cores=2))


@pytest.mark.parametrize(
    "address", ["localhost:8786", "http://host:8787", "tcp://host", "tcp://host:99999", ""]
)
def test_an_address_that_is_no_scheduler_is_refused(address):
    with pytest.raises(ValueError, match="tcp://HOST:8786"):
        Workers(scheduler=address)


def test_compared_fits_are_the_separate_fits_and_share_their_market(monkeypatch):
    def counting(task, markets, *rest):
        sent.append(len(markets))
        return spread(task, markets, *rest)

    sent = []
    monkeypatch.setattr(specifications, "spread", counting)
    stores, tracts = small_market()
    wanted = {"nested": {}, "plain": {"nests": None}, "near": {"radius": 7, "fixed": {"alpha": 0.15}}}
    fits = tradearea.compare(stores, tracts, wanted, **SETTINGS, workers={"cores": 3})
    assert sent == [2]
    for name, own in wanted.items():
        alone = tradearea.fit(stores, tracts, **SETTINGS | own)
        pd.testing.assert_frame_equal(fits[name].estimates, alone.estimates, check_exact=True)
        pd.testing.assert_series_equal(fits[name].predict(), alone.predict(), check_exact=True)
        assert fits.table().loc["BIC", name] == f"{alone.statistics['bic']:,.1f}"
    assert fits.statistics["aic"].idxmax() == "plain"
    assert fits.table().loc["mu[club]", "plain"] == ""
    assert fits.table().loc["alpha", "near"] == "0.15 (fixed)"


def test_a_comparison_names_the_faulty_model_and_warns_of_unlike_ones():
    stores, tracts = small_market()
    with pytest.raises(InputError, match=r'^typo: "sise" is not a column'):
        tradearea.compare(stores, tracts, {"good": {}, "typo": {"utility": "distance + sise"}}, **SETTINGS)
    with pytest.warns(UserWarning, match="AIC and BIC cannot be compared"):
        tradearea.compare(stores, tracts, {"logs": {}, "levels": {"error": "additive"}}, **SETTINGS)


def test_a_fit_validates_alike_on_any_number_of_cores():
    one, three = (
        tradearea.fit(*small_market(), **SETTINGS, workers={"cores": cores}).validate(folds=2, seed=1)
        for cores in (1, 3)
    )
    pd.testing.assert_frame_equal(one.predictions, three.predictions, check_exact=True)
    assert set(one.predictions["fold"]) == {1, 2}
