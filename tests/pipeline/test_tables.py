"""What a run leaves in the warehouse."""

import numpy as np
import pandas as pd
import pytest
from studies import BASELINE, INPUTS, Study, stores, tracts, tradearea

import tradearea as api

PROMISED = {
    "stores": "store_id chain owner lat lon",
    "tracts": "tract_id population lat lon",
    "set_aside": "input id reason",
    "choice_sets": "model tract_id store_id distance rank",
    "fits": "model segment converged n_stores n_pairs ssr r2 aic bic seconds",
    "estimates": "model segment parameter estimate std_error",
    "store_fit": "model store_id observed predicted",
    "flows": "model tract_id store_id share revenue",
}
SETTINGS = {
    "utility": "distance + distance:log(income) + club:distance + log(size) + chain",
    "outside": "log(income) + log(density)",
    "nests": "format",
    "radius": 10,
}


def estimates(study, model="baseline"):
    return study.sql(f"select estimate from estimates where model = '{model}' order by position")["estimate"]


@pytest.mark.parametrize("table", PROMISED)
def test_promised_columns(built, table):
    assert set(PROMISED[table].split()) <= set(built.sql(f"from {table} limit 0").columns)


def test_every_table_and_column_has_a_comment(built):
    for listing in ("duckdb_tables()", "duckdb_views()", "duckdb_columns()"):
        found = built.sql(f"from {listing} where database_name = 'warehouse' and not internal")
        assert len(found) > 0
        assert found[found["comment"].fillna("") == ""].empty


def test_the_warehouse_is_stamped(built):
    assert built.value("select format_version from warehouse_info") == 1


def test_flows_add_up_to_predicted_revenue(built):
    totals = built.sql(
        "select sum(revenue) as total, predicted from flows join store_fit using (store_id) group by store_id, predicted"
    )
    np.testing.assert_allclose(totals["total"], totals["predicted"], rtol=1e-12)
    assert built.value(
        "select count(*) from flows join choice_sets using (tract_id, store_id)"
    ) == built.value("select n_pairs from fits")


def test_a_blank_owner_owns_one_store(built):
    owners = built.sql(
        "select count(*) as stores, count(distinct owner) as owners from stores where chain = 'Independent'"
    )
    assert owners["stores"][0] == owners["owners"][0] > 1


def test_holes_are_set_aside_and_left_out_of_density(tmp_path):
    some_stores, some_tracts = stores(), tracts()
    some_stores.loc[3, "lat"] = None
    some_tracts.loc[5, "population"] = 0
    some_tracts.loc[6, "income"] = None
    some_tracts.loc[7, "household_size"] = None
    sized = BASELINE.replace("baseline", "sized").replace('outside = "', 'outside = "household_size + ')
    study = Study.create(tmp_path, INPUTS + BASELINE + sized, stores=some_stores, tracts=some_tracts)
    warnings = study.run().err
    assert "1 store set aside" in warnings
    assert "2 tracts set aside" in warnings
    assert study.sql(
        "select input, id, reason, coalesce(model, '') from set_aside order by all"
    ).to_numpy().tolist() == [
        ["stores", "S00004", "no location", ""],
        ["tracts", "000006", "no population", ""],
        ["tracts", "000007", "no income", ""],
        ["tracts", "000008", "no household_size", "sized"],
    ]
    for model, dropped, outside in (("baseline", [5, 6], ""), ("sized", [5, 6, 7], "household_size + ")):
        settings = SETTINGS | {"outside": outside + SETTINGS["outside"]}
        clean = api.fit(stores().drop(3), tracts().drop(dropped), **settings)
        np.testing.assert_allclose(estimates(study, model), clean.estimates["estimate"], atol=1e-7)


def test_models_have_their_own_stores_periods_and_choice_sets(tmp_path):
    earlier = stores().assign(period=2018).iloc[::2]
    models = """
        [models."no clubs"]
        utility = "distance + log(size) + chain"
        where = "format <> 'club'"
        period = 2018
        fixed = { alpha = 0.13 }
        std_errors = "classical"
        choice_sets = { nearest = 5 }
    """
    study = Study.create(
        tmp_path, INPUTS + BASELINE + models, stores=stores().assign(period=2019), stores_old=earlier
    )
    assert "fixed" in study.run().out
    used = study.sql("select model, count(*) from store_fit group by model order by model")
    assert used.to_numpy().tolist() == [["baseline", len(stores())], ["no clubs", (~earlier["club"]).sum()]]
    assert study.value("select count(*) from choice_sets where model = 'no clubs'") == 5 * len(tracts())
    fixed = study.sql("from estimates where model = 'no clubs' and parameter = 'alpha'").iloc[0]
    assert fixed["estimate"] == 0.13
    assert pd.isna(fixed["std_error"])

    study.set(INPUTS + BASELINE)
    study.run()
    assert list(study.sql("select distinct model from flows")["model"]) == ["baseline"]


def test_the_users_distance_table_replaces_great_circles(study):
    minutes = study.sql("select tract_id, store_id, 2 * distance as distance from choice_sets")
    before = estimates(study)
    study.save("minutes", minutes)
    study.edit("radius = 10", 'radius = 20\n[inputs.distances]\npath = "minutes.csv"')
    study.run()
    np.testing.assert_allclose(estimates(study)[:3], before[:3] / 2, rtol=1e-3)

    study.save("minutes", minutes[minutes["tract_id"] < "000200"])
    assert "not in the distance table" in study.run(expect=2).err

    study.save("minutes", minutes.assign(tract_id=minutes["tract_id"].astype(int)))
    assert "leading zero" in study.run(expect=2).err


def test_only_stores_open_on_the_date_compete(tmp_path):
    dated = stores().assign(opened=None, closed=None)
    dated.loc[:1, "opened"] = ["2020-06-30", "2020-07-01"]
    dated.loc[2:3, "closed"] = ["2020-06-30", "2020-07-01"]
    study = Study.create(tmp_path, INPUTS, stores=dated)
    assert "2 stores with a closed date" in study.run().err
    study.add("open_on = 2020-06-30")
    study.run()
    assert set(dated["store_id"]) - set(study.sql("from choice_sets")["store_id"]) == {"S00002", "S00003"}


def test_a_fit_that_did_not_converge_says_so_everywhere(study):
    study.edit('nests = "format"', 'nests = "format"\nmax_iterations = 1\nfixed = { alpha = 0.5 }')
    for result in (study.run(), study.run()):
        assert "DID NOT CONVERGE" in result.out
        assert "did not converge" in result.err
    assert not study.sql("select converged from fits union select converged from estimates")[
        "converged"
    ].any()
    assert "did not converge" in tradearea("sql", study.folder, "from flows limit 1").err
