"""Choice sets over time, the store logit and the income regression, against plain calculations."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.discrete.conditional_models import ConditionalLogit

from tradearea.errors import InputError
from tradearea.estimation.shopping.income import fit_income
from tradearea.estimation.shopping.store_logit import fit_store_logit
from tradearea.spatial.spans import choice_spans
from tradearea.spatial.store_weeks import open_weeks

MONDAY = pd.Timestamp("2019-12-02")
TERMS = ["distance", "log(size)"]


def miles(lat, lon, other_lat, other_lon):
    a, b, across = np.radians(lat), np.radians(other_lat), np.radians(other_lon - lon)
    half = np.sin((b - a) / 2) ** 2 + np.cos(a) * np.cos(b) * np.sin(across / 2) ** 2
    return 2 * 6371.0088 / 1.609344 * np.arcsin(np.sqrt(half))


@pytest.mark.parametrize(
    ("most", "small", "n_stores"), [(5, None, 30), (5, 10, 30), (30, 10, 8), (2, None, 2)]
)
def test_spans_are_each_weeks_nearest_open_stores_and_end_only_on_a_change(most, small, n_stores):
    rng, n_weeks = np.random.default_rng(0), 12
    homes = pd.DataFrame({"lat": rng.uniform(41, 42, 15), "lon": rng.uniform(-94, -93, 15)})
    days = np.sort(rng.integers(-40, 130, (n_stores, 2)), axis=1).astype(float)
    days[rng.random(days.shape) < (0.4 if n_stores > 2 else 0)] = np.nan
    stores = pd.DataFrame(
        {
            "store_id": rng.permutation(n_stores).astype(str),
            "chain": rng.choice(["a", "b"], n_stores),
            "size": rng.choice([5.0, 10.0, 20.0], n_stores),
            # On a grid, so that some stores tie.
            "lat": rng.choice([41.1, 41.4, 41.6, 41.9], n_stores),
            "lon": rng.choice([-93.8, -93.5, -93.2], n_stores),
            "opened": MONDAY + pd.to_timedelta(days[:, 0], "D"),
            "closed": MONDAY + pd.to_timedelta(days[:, 1], "D"),
        }
    )
    listed = open_weeks(stores, MONDAY, n_weeks)
    spans = choice_spans(homes, listed, n_weeks, most, small, "mi")
    spans["store_id"] = listed["store_id"].to_numpy()[spans["store"]]
    found = {}
    for row in spans.sort_values("rank").itertuples():
        for week in range(row.first_week, row.last_week + 1):
            found.setdefault((row.household, week), []).append((row.store_id, row.distance))

    changes = 0
    for home in homes.itertuples():
        distance = miles(home.lat, home.lon, stores["lat"].to_numpy(), stores["lon"].to_numpy())
        ordered = sorted(
            zip(distance, stores["store_id"], stores["chain"], stores["size"], *days.T, strict=True)
        )
        before = []
        for week in range(n_weeks):
            expected, has_small = [], set()
            for far, store, chain, size, opened, closed in ordered:
                if all(day < opened or day >= closed for day in range(7 * week, 7 * week + 7)):
                    continue
                if small and size < small:
                    if chain in has_small:
                        continue
                    has_small.add(chain)
                expected.append((store, far))
            expected = expected[:most]
            assert found.get((home.Index, week), []) == [
                (store, pytest.approx(far)) for store, far in expected
            ]
            changes += bool(expected) and expected != before
            before = expected
    assert (spans["rank"] == 1).sum() == changes > len(homes)


def listed_in(periods):
    rows = [("same", 0, 1), ("same", 1, 1), ("gone", 0, 1), ("new", 1, 1), ("grown", 0, 1), ("grown", 1, 2)]
    stores = pd.DataFrame(rows, columns=["store_id", "period", "size"]).assign(chain="a", lat=1.0, lon=1.0)
    return stores.assign(period=[periods[i] for i in stores["period"]])


@pytest.mark.parametrize("periods", [("2019", "2020"), ("2019-12-20", "2020-01-06"), ("2018-03", "2020-01")])
def test_a_week_uses_the_latest_period_that_has_begun(periods):
    found = open_weeks(listed_in(periods), MONDAY, 10)
    # Week 5 starts on 6 January.
    assert found[["store_id", "size", "first_week", "last_week"]].to_numpy().tolist() == [
        ["gone", 1, 0, 4],
        ["grown", 1, 0, 4],
        ["grown", 2, 5, 9],
        ["new", 1, 5, 9],
        ["same", 1, 0, 9],
    ]


def test_periods_that_are_not_dates_need_store_period():
    stores = listed_in(("before", "after"))
    with pytest.raises(InputError, match="choose one with store_period"):
        open_weeks(stores, MONDAY, 10)
    with pytest.raises(InputError, match='Did you mean "after"'):
        open_weeks(stores, MONDAY, 10, "afetr")
    found = open_weeks(stores, MONDAY, 10, "after")
    assert found.query("first_week == 0 and last_week == 9")["store_id"].tolist() == ["grown", "new", "same"]


def simulated_choices(n, trips=1):
    rng = np.random.default_rng(0)
    distance, size = rng.uniform(0, 6, (n, 4)), rng.normal(10, 0.7, (n, 4))
    share = np.exp(-0.8 * distance + 0.6 * size)
    chosen = rng.multinomial(trips, share / share.sum(axis=1, keepdims=True))
    choice = np.repeat(np.arange(n), 4)
    columns = {"distance": distance, "log(size)": size, "trips": chosen}
    return pd.DataFrame({k: v.ravel() for k, v in columns.items()}).assign(choice=choice, household_id=choice)


def test_the_logit_equals_statsmodels():
    options = simulated_choices(60)
    theirs = ConditionalLogit(options["trips"], options[TERMS], groups=options["choice"]).fit(method="newton")
    assert fit_store_logit(options, TERMS).estimates == pytest.approx(theirs.params.to_dict(), rel=1e-6)


def test_the_logit_recovers_simulated_parameters_and_repeated_trips_add_no_precision():
    options = simulated_choices(4000, trips=3)
    fit = fit_store_logit(options, TERMS)
    assert fit.converged
    for term, truth in zip(TERMS, (-0.8, 0.6), strict=True):
        assert abs(fit.estimates[term] - truth) < 3 * fit.std_errors[term] < 0.08
    # With independent trips, clustering changes little from the inverse of the information matrix.
    x = options[TERMS].to_numpy().reshape(-1, 4, 2)
    share = np.exp(x @ [-0.8, 0.6])
    share /= share.sum(axis=1, keepdims=True)
    x = x - (share[..., None] * x).sum(axis=1, keepdims=True)
    classical = np.sqrt(np.diag(np.linalg.inv(3 * np.einsum("ij,ijk,ijl->kl", share, x, x))))
    assert list(fit.std_errors.values()) == pytest.approx(classical, rel=0.1)
    repeated = fit_store_logit(options.assign(trips=options["trips"] * 9), TERMS)
    assert repeated.std_errors == pytest.approx(fit.std_errors)


@pytest.mark.parametrize("terms", [TERMS, ["distance"]])
def test_choices_that_are_predicted_exactly_do_not_converge(terms):
    options = simulated_choices(200)
    nearest = options["distance"] == options.groupby("choice")["distance"].transform("min")
    fit = fit_store_logit(options.assign(trips=nearest.astype(int)), terms)
    assert not fit.converged
    assert fit.estimates["distance"] < -10
    assert np.isnan(fit.std_errors["distance"])


def test_a_size_that_never_varies_within_a_choice_is_left_out():
    options = simulated_choices(200)
    fit = fit_store_logit(options.assign(**{"log(size)": np.log(options["choice"] + 1)}), TERMS)
    assert fit == fit_store_logit(options, ["distance"])
    assert fit.converged


@pytest.fixture(scope="module")
def survey():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"adults": rng.integers(1, 4, 500), "cars": rng.choice(["0", "1", "2+"], 500)})
    return table.assign(
        income=9000 * table["adults"] + 8000 * (table["cars"] != "0") + rng.gamma(2, 4000, 500)
    )


def test_income_equals_least_squares_on_the_trimmed_survey(survey):
    households = pd.DataFrame({"adults": [1, 3, 2, None, 2], "cars": [0.0, 1.0, 7.0, 1.0, None]})
    blank = pd.DataFrame({"adults": [np.nan], "cars": ["1"], "income": [1e9]})
    fit = fit_income(pd.concat([survey, blank]), households, ["cars", "adults"], 0.01)
    kept = survey.sort_values("income").iloc[5:-5]
    x = np.column_stack([np.ones(490), kept["cars"] == "1", kept["cars"] == "2+", kept["adults"]])
    y, weights = kept["income"].to_numpy(), np.linalg.solve(x.T @ x, x.T)
    beta = weights @ y
    residuals = y - x @ beta
    errors, r2 = np.sqrt(weights**2 @ residuals**2 * 490 / 486), 1 - residuals.var() / y.var()
    assert fit.estimates["parameter"].tolist() == ["intercept", "cars[1]", "cars[2+]", "adults"]
    np.testing.assert_allclose(fit.estimates[["estimate", "std_error"]].T, [beta, errors])
    assert (fit.n_respondents, fit.n_incomplete, fit.r2) == (490, 1, pytest.approx(r2))
    expected = np.array([[1, 0, 0, 1], [1, 1, 0, 3]]) @ beta
    np.testing.assert_allclose(fit.predicted, [*expected, np.nan, np.nan, np.nan])


@pytest.mark.parametrize(
    ("predictors", "message"),
    [
        (["adult"], 'Did you mean "adults"'),
        (["income"], "not a demographic"),
        (["adults", "twice"], "cannot tell apart the effects on income of adults, twice"),
        (["label"], "490 parameters and only 490"),
        (["blank"], "Remove the blank column"),
    ],
)
def test_an_income_regression_that_cannot_be_fitted_is_explained(survey, predictors, message):
    table = survey.assign(twice=2 * survey["adults"], label=survey.index.astype(str), blank=np.nan)
    with pytest.raises(InputError, match=message):
        fit_income(table, table, predictors, 0.01)
