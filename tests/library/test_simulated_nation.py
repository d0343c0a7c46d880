"""The country that the speed benchmarks use when there is no reference data."""

import tomllib

import pandas as pd
import simulated_nation

import tradearea


def test_the_written_case_recovers_its_true_parameters(tmp_path):
    simulated_nation.write(tmp_path, n_tracts=6000, n_stores=3000, n_cities=40)
    study = tomllib.loads((tmp_path / "cases/national/tradearea.toml").read_text())
    stores, tracts = (
        pd.read_parquet(tmp_path / "cases/national" / study["inputs"][name]["path"])
        for name in ("stores", "tracts")
    )
    fit = tradearea.fit(stores, tracts, **study["choice_sets"], **study["models"]["baseline"])
    truth = pd.read_csv(tmp_path / "data/national/truth.csv", index_col="parameter")["value"]

    assert fit.converged
    assert len(truth) == 112
    # Of 112 standard normal errors, one is beyond 4 in fewer than 1% of samples.
    errors = (fit.estimates["estimate"] - truth) / fit.estimates["std_error"]
    assert (errors.abs() < 4).all()
