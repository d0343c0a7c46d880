import numpy as np
import pandas as pd
import pytest
from small_market import RADIUS, small_market

from tradearea import InputError
from tradearea.estimation.core.formulas.expressions import Expression, Value
from tradearea.estimation.core.formulas.factors import Coding
from tradearea.estimation.core.market import Market
from tradearea.estimation.revenue.demand import Demand
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.revenue import RevenueModel

STORES, TRACTS = small_market(n_stores=24, n_tracts=40)


def demand(utility, stores=STORES, **settings):
    market = Market.build(stores, TRACTS, ChoiceRule(radius=RADIUS), "mi")
    return Demand(market, RevenueModel(utility=utility, **settings), Coding(), learn=True)


def test_names_follow_the_order_written():
    built = demand("log(income):distance + format:age + distance", outside="age:log(income)", nests="format")
    assert built.names == [
        "log(income):distance",
        "format[club]:age",
        "format[grocery]:age",
        "distance",
        "outside:age:log(income)",
        "mu[club]",
        "mu[grocery]",
        "alpha",
    ]


@pytest.mark.parametrize(
    ("formula", "names"),
    [
        ("distance * age", ["distance", "age", "distance:age"]),
        ("distance * age - age", ["distance", "distance:age"]),
        ("standard:(distance\n + size)", ["standard:distance", "standard:size"]),
        ("distance:age + age:distance", ["distance:age"]),
        ("C(standard) + store.lat", ["C(standard)[0]", "C(standard)[1]", "store.lat"]),
        ("`floor area` + log(`floor area`)", ["floor area", "log(`floor area`)"]),
    ],
)
def test_formulas_expand(formula, names):
    assert demand(formula, STORES.assign(**{"floor area": STORES["size"]})).design.names == names


X = np.array([0.5, 2.0, 3.0])


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("log(x / 2) + log1p(x) - log10(x)", lambda x: np.log(x / 2) + np.log1p(x) - np.log10(x)),
        ("I(exp(-x) * sqrt(x) / abs(1 - x))", lambda x: np.exp(-x) * np.sqrt(x) / np.abs(1 - x)),
        ("I(x ** 2 + 2 ** x)", lambda x: x**2 + 2**x),
        ("max(1, min(x, 2.5))", lambda x: np.clip(x, 1, 2.5)),
        ("I(x > 1 and not x >= 2.5 or x < 0)", lambda x: 1.0 * ((x > 1) & (x < 2.5))),
    ],
)
def test_functions_and_their_slopes(text, function):
    value = Expression(text).evaluate(lambda _: Value(X, slope=1.0))
    np.testing.assert_allclose(value.data, function(X))
    np.testing.assert_allclose(value.slope, (function(X + 1e-6) - function(X - 1e-6)) / 2e-6, atol=1e-7)


def test_numbers_are_centred_over_the_rows_in_a_pair_and_nothing_else_is():
    built = demand("distance:standard + log(income) + standard:log(checkouts)")
    in_a_pair = built.market.tracts[built.market.pairs.sizes > 0]
    assert len(in_a_pair) < len(TRACTS)
    assert built.coding.centres == pytest.approx(
        {
            "tract:log(income)": np.log(in_a_pair["income"]).mean(),
            "store:log(checkouts)": np.log(STORES["checkouts"]).mean(),
        }
    )


def test_a_value_may_be_missing_only_where_another_factor_is_zero():
    built = demand("standard:log(checkouts)")
    utilities, is_club = built.utilities(np.ones(2)), built.market.stores["format"] == "club"
    assert (utilities == 0).tolist() == is_club.iloc[built.pair_store].tolist()
    assert np.isfinite(demand("I(distance < 0):checkouts").utilities(np.ones(2))).all()
    for formula in ("log(checkouts)", "I(not standard):log(checkouts)", "distance:age:checkouts"):
        with pytest.raises(InputError, match="store s002 and 11 other stores: checkouts is blank"):
            demand(formula)


@pytest.mark.parametrize(
    "formula",
    [
        "I(open({path!r}, 'w'))",
        "log(size.to_csv({path!r}))",
        "I(__import__('pathlib').Path({path!r}).touch() or size)",
        "{{size.to_csv({path!r})}}",
        "I([x for x in size])",
        "I((lambda: size)())",
        "I(size.__class__)",
        "I(size[0])",
    ],
)
def test_a_formula_cannot_run_python(formula, tmp_path):
    with pytest.raises(InputError, match=r"cannot contain|no function"):
        demand(formula.format(path=str(tmp_path / "written")))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("", "formula is empty"),
        ("1 + distance", "no constant"),
        ("revenue ~ distance", "cannot be read"),
        ("log(size", "cannot be read"),
        ("distance +", "cannot be read"),
        ("lg(size)", 'Did you mean "log"'),
        ("max(size)", "takes 2"),
        ("distance ** 2", r"write I\(x\*\*2\)"),
        ("size / checkouts", r"write I\(a / b\)"),
        ("I(distance * income)", "mixes pair and tract"),
        ("lat", "Write store.lat or tract.lat"),
        ("log(chain)", "is text"),
        ("I(chain == 1)", "compares text with a number"),
        ("C(distance)", "distance cannot be text"),
        ("size + " * 2000 + "size", "characters in a formula"),
        ("*".join(f"(a{i} + b{i})" for i in range(30)), "terms in a formula"),
        ("abs(" * 50 + "size" + ")" * 50, "nested too deeply"),
        ("store_id:tract_id:chain:region", "parameters, and the limit"),
        ("I(size * 9 ** 9 ** 9)", "not finite"),
    ],
    ids=lambda text: text[:25],
)
def test_bad_formulas_are_explained(formula, message):
    with pytest.raises(InputError, match=message):
        demand(formula)


def test_the_outside_formula_sees_only_tracts():
    with pytest.raises(InputError, match="cannot use distance"):
        demand("chain", outside="distance")
    with pytest.raises(InputError, match='"size" is not a column of the tracts'):
        demand("chain", outside="size")


def test_one_typo_does_not_turn_numbers_into_categories():
    lanes = pd.Series(["n/a", *map(str, range(23))])
    with pytest.raises(InputError, match='store s000: lanes holds text, such as "n/a"'):
        demand("lanes", STORES.assign(lanes=lanes))
