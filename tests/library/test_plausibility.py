"""Results that make no economic sense say so, and sound ones do not."""

import numpy as np
import pandas as pd
import pytest
from simulated_households import TASTES, simulate_sample, simulate_shoppers
from test_borrowed import town

import tradearea
from tradearea.estimation.multi_category.warnings import odd_units, wrong_signs
from tradearea.estimation.revenue.plausibility import _distance_slopes
from tradearea.spatial.density import density

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STORES, TRACTS = town()
STORES["club"] = STORES["format"] == "club"
RISES, FAR, UNIT = "RISES WITH DISTANCE", "FAR FROM ANY STORE", "WRONG UNIT"


def held(values, tracts=TRACTS, **settings):
    return tradearea.fit(
        STORES, tracts, utility=" + ".join(values), fixed=values | {"alpha": 0.1}, **settings
    )


@pytest.mark.parametrize(
    ("values", "rises"),
    [
        ({"distance": -0.3}, False),
        ({"distance": 0.01}, True),
        ({"log(distance)": 0.5}, True),
        ({"distance": -0.3, "club:distance": 0.2}, False),
        ({"distance": -0.3, "club:distance": 0.4}, True),
        ({"distance": -0.3, "distance:log(income)": 0.2}, False),
        ({"distance": -0.3, "distance:log(income)": -1.5}, True),
        ({"distance": -0.3, "I(distance ** 2)": 0.002}, False),
        ({"distance": -0.3, "I(distance ** 2)": 0.02}, True),
        ({"distance": 0.01, "I(distance ** 2)": -0.05}, False),
        ({"I(distance > 5)": -1.0}, False),
        ({"I(distance > 5)": 1.0}, True),
    ],
)
def test_utility_is_judged_with_all_its_distance_terms(values, rises):
    fit = held(values)
    assert (RISES in repr(fit)) == rises
    assert len(fit.warnings) == rises


def test_the_slopes_are_the_derivatives_in_log_distance():
    fitted = held({"distance": -0.3, "I(distance ** 2)": 0.02, "log(distance)": 0.1})._fitted
    miles = fitted.market.pairs.distance
    expected = -0.3 * miles + 0.04 * miles**2 + 0.1
    np.testing.assert_allclose(np.sort(_distance_slopes(fitted)), np.sort(expected), atol=1e-4)


def test_the_format_at_fault_is_named():
    assert "format is club" in held({"distance": -0.3, "club:distance": 0.4}).warnings[0].replace('"', "")


def test_a_small_format_counts_only_if_it_rises_nearly_everywhere():
    stores = STORES.assign(club=STORES.index == 0, format=np.where(STORES.index == 0, "club", "grocery"))
    for values, rises in (((0.4, 0.0), True), ((0.3, 1.0), False)):
        terms = dict(
            zip(("distance", "club:distance", "club:distance:log(income)"), (-0.3, *values), strict=True)
        )
        fit = tradearea.fit(stores, TRACTS, utility=" + ".join(terms), fixed=terms | {"alpha": 0.1})
        assert (RISES in repr(fit)) == rises


def test_every_measure_of_such_a_fit_warns():
    fit = held({"distance": 0.1})
    measures = [fit.elasticities, fit.diversion, fit.concentration, fit.predict, fit.flows]
    for measure in [*measures, lambda: fit.merger(["A", "B"]), lambda: fit.what_if(close=["s00"])]:
        with pytest.warns(UserWarning, match="rises with distance: do not rely"):
            measure()
    assert "rises with distance" in repr(fit.remedy(["A", "B"], "New", package=["s00"]))
    assert RISES in repr(tradearea.borrow(STORES, TRACTS, fit))


def test_a_comparison_marks_only_the_fit_at_fault():
    models = {name: {"fixed": {"distance": x, "alpha": 0.1}} for name, x in (("up", 0.1), ("down", -0.1))}
    fits = tradearea.compare(STORES, TRACTS, models, utility="distance")
    assert repr(fits).splitlines()[-1].startswith("up has utility that rises with distance")
    assert fits["down"].warnings == []


def with_far_tracts(n):
    """A degree of latitude is 69 miles."""
    return pd.concat([TRACTS, TRACTS[:n].assign(tract_id=range(100, 100 + n), lat=44.0)], ignore_index=True)


@pytest.mark.parametrize(("unit", "limit"), [("mi", "30 miles"), ("km", "48 km")])
def test_tracts_far_from_every_store_are_counted(unit, limit):
    fit = held({"distance": -0.01}, with_far_tracts(7), distance_unit=unit)
    assert FAR in repr(fit)
    assert f"7 tracts of 47, with {TRACTS['population'][:7].sum():,} people" in fit.warnings[0]
    assert limit in fit.warnings[0]
    assert held({"distance": -0.01}, with_far_tracts(7), distance_unit=unit, radius=20).warnings == []


def test_one_far_tract_is_named_by_the_screen_that_flags_it():
    fit = held({"distance": -0.01}, with_far_tracts(1))
    assert fit.warnings == []
    for measure in (fit.merger, lambda parties: fit.remedy(parties, "New", package=["s00"])):
        with pytest.warns(UserWarning, match="No store is within 30 miles of 1 of the .*100"):
            measure(["A", "B"])


@pytest.mark.parametrize(
    ("column", "factor"),
    [
        ("vehicle_share", 0.1),
        ("household_size", 0.4),
        ("income", 2.5),
        ("density", 1e-3),
        ("population", 1e-3),
    ],
)
def test_a_column_in_another_unit_than_the_papers(column, factor):
    tracts = TRACTS.assign(density=density(TRACTS))
    assert UNIT not in repr(tradearea.borrow(STORES, tracts))
    fit = tradearea.borrow(STORES, tracts.assign(**{column: tracts[column] * factor}))
    assert UNIT in repr(fit)
    assert f"tract's {column} is" in " ".join(fit.warnings)


def test_any_column_in_another_unit_than_a_lenders():
    tracts = TRACTS.assign(poor=np.linspace(0.05, 0.3, len(TRACTS)))
    lender = held({"distance": -0.3, "distance:poor": -0.1}, tracts)
    assert UNIT not in repr(tradearea.borrow(STORES, tracts.assign(poor=tracts["poor"] * 2), lender))
    assert UNIT in repr(tradearea.borrow(STORES, tracts.assign(poor=tracts["poor"] * 100), lender))


@pytest.mark.parametrize(("factor", "odd"), [(1.3, False), (1.3 * 1.609, True), (1 / 1.609, True)])
def test_a_distance_table_in_another_unit(factor, odd):
    market = held({"distance": -0.3})._fitted.market
    table = {
        "tract_id": market.tracts["tract_id"].to_numpy()[market.pairs.tract],
        "store_id": market.stores["store_id"].to_numpy()[market.pairs.store],
        "distance": market.pairs.distance * factor,
    }
    assert (UNIT in repr(tradearea.borrow(STORES, TRACTS, distances=pd.DataFrame(table)))) == odd


@pytest.mark.parametrize(
    ("fixed", "fault"), [({}, None), ({"distance": 0.1}, RISES), ({"mu": -0.1}, "RISES WITH PRICE")]
)
def test_store_choice_with_a_wrong_sign(fixed, fault):
    data = simulate_shoppers(300, 0, {"couple": TASTES["couple"]})
    fit = tradearea.fit_store_choice(
        data.stores, data.households, data.trips, data.prices, starts=1, fixed=fixed
    )
    assert repr(fit).splitlines()[0].endswith(fault or "converged")


def test_multi_category_signs_are_judged_household_by_household():
    sample, _ = simulate_sample(200, 2, 3, 2, 2)
    sound = {"gamma_distance": 0.4, "gamma_distance_car": 0.0, "alpha": 2.0, "alpha_income": 30.0}
    assert wrong_signs(sample, sound) == odd_units(sample) == []
    for change, name in (
        ({"gamma_distance_car": -0.5}, "rises_with_distance"),
        ({"alpha_income": -2 * np.median(sample.income_per_head)}, "rises_with_price"),
    ):
        assert list(dict(wrong_signs(sample, sound | change))) == [name]
