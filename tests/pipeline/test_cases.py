"""Whole runs against answers that another implementation computed."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from studies import Study

MERGERS = """
[mergers.us_2010]
parties = ["Hy-Vee", "Fareway"]
guidelines = "us-2010"

[mergers.us_2023]
parties = ["Hy-Vee", "Fareway"]
"""


@pytest.fixture(scope="module")
def iowa(reference, tmp_path_factory):
    study = Study.of_case(reference, "iowa", tmp_path_factory.mktemp("iowa"), MERGERS)
    study.run(dagster=True)
    return study


def answers(reference, name, *key):
    return pd.read_csv(reference / "cases/iowa" / name, dtype=dict.fromkeys(key, str)).set_index(list(key))


def test_iowa_fit(iowa, reference):
    expected = json.loads((reference / "cases/iowa/fit.json").read_text())
    fit = iowa.sql("from fits").iloc[0]
    assert fit["converged"]
    assert (fit["n_stores"], fit["n_pairs"]) == (expected["n_stores"], expected["n_pairs"])
    assert (fit["ssr"], fit["r2"]) == pytest.approx((expected["ssr"], expected["r2"]), rel=1e-6)


def test_iowa_estimates(iowa, reference):
    expected = answers(reference, "estimates.csv", "parameter")
    found = iowa.sql("from estimates order by position").set_index("parameter")
    assert list(found.index) == list(expected.index)
    assert ((found["estimate"] - expected["estimate"]).abs() < 0.01 * expected["std_error"]).all()
    np.testing.assert_allclose(found["std_error"], expected["std_error"], rtol=0.01)


def test_iowa_predictions(iowa, reference):
    expected = answers(reference, "store_fit.csv", "store_id")
    found = iowa.sql("from store_fit").set_index("store_id")
    assert set(found.index) == set(expected.index)
    np.testing.assert_allclose(found["predicted"][expected.index], expected["predicted"], rtol=1e-3)


@pytest.mark.parametrize(
    ("table", "key", "rows"),
    [
        ("chain_elasticities", ["chain"], "true"),
        ("chain_diversion", ["from_chain", "to_chain"], "true"),
        ("merger_tracts", ["tract_id"], "merger = 'us_2023'"),
        ("merger_stores", ["store_id"], "merger = 'us_2023'"),
    ],
)
def test_iowa_competition(iowa, reference, table, key, rows):
    expected = answers(reference, f"{table}.csv", *key).select_dtypes("number")
    found = iowa.sql(f"from {table} where {rows}").set_index(key)
    assert sorted(found.index) == sorted(expected.index)
    np.testing.assert_allclose(found.loc[expected.index, expected.columns], expected, rtol=1e-3, atol=1e-12)


@pytest.mark.parametrize("guidelines", ["us_2010", "us_2023"])
def test_iowa_verdicts(iowa, reference, guidelines):
    expected = answers(reference, "merger_tracts.csv", "tract_id")[f"verdict_{guidelines}"]
    found = iowa.sql(f"from merger_tracts where merger = '{guidelines}'").set_index("tract_id")["verdict"]
    assert found.to_dict() == expected.to_dict()


def test_national_optimum_from_a_cold_start(reference, tmp_path):
    study = Study.of_case(reference, "national", tmp_path)
    study.run(dagster=True)
    fit = study.sql("from fits").iloc[0]
    assert fit["converged"]
    assert fit["n_pairs"] == 3_152_223
    assert fit["ssr"] == pytest.approx(3080.36, abs=0.005)
    estimates = study.sql("from estimates").set_index("parameter")["estimate"]
    assert set(estimates.index) == set(pd.read_csv(reference / "data/national/truth.csv")["parameter"])
    assert estimates["alpha"] == pytest.approx(0.1334, abs=5e-5)
    mu = estimates[["mu[grocery]", "mu[supercenter]", "mu[club]"]]
    np.testing.assert_allclose(mu, [0.742, 0.782, 0.783], atol=5e-4)


def test_iowa_refreshes_from_2018_to_the_case(reference, tmp_path):
    study = Study.of_case(reference, "iowa", tmp_path)
    study.edit(f"{reference.as_posix()}/data/iowa/stores_", "stores_")
    shutil.copy(reference / "data/iowa/stores_2018.csv", tmp_path)
    assert "No store of Hy-Vee Gas has a revenue yet" in study.run().err
    shutil.copy(reference / "data/iowa/stores_2019.csv", tmp_path)
    assert "has a revenue yet" not in study.run().err
    test_iowa_estimates(study, reference)
    assert list(study.sql("from fit_history where converged order by fit_id")["period"]) == ["2018", "2019"]
