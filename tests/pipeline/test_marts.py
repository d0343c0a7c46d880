"""The summary tables, each against the same summary made with pandas."""

import numpy as np
import pandas as pd
import pytest
from studies import BASELINE, INPUTS, Study, stores, tracts

from tradearea.dbt_like_sql import sql_files
from tradearea.warehouse.connection import connect
from tradearea.warehouse.sql_models import SqlModel

OTHER = """O'Neil's "no clubs\""""
SETTINGS = f"""{INPUTS}{BASELINE}
[models."O'Neil's \\"no clubs\\""]
utility = "distance + log(size) + chain"
where = "format <> 'club'"
period = 2018
fixed = {{ alpha = 0.13 }}

[mergers.two]
model = "baseline"
parties = ["Alder", "Birch"]
guidelines = "us-2010"

[mergers.three]
model = "O'Neil's \\"no clubs\\""
parties = ["Alder", "Birch", "Everymart"]
"""
VERDICTS = ["no_concern", "scrutiny", "presumed"]
TRACTS = tracts().assign(rent=lambda t: (t["income"] / 3).where(t.index > 4), note="text")
LATER = stores().assign(period=2019, value=lambda s: (s.index % 7).where(s.index > 9))
LATER.loc[:3, "revenue"] = None
EARLIER = LATER.assign(period=2018, size=LATER["size"] + 500).iloc[::2]
USED = {"baseline": LATER, OTHER: EARLIER[EARLIER["format"] != "club"]}


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    folder = tmp_path_factory.mktemp("marts")
    study = Study.create(folder, SETTINGS, stores=LATER, stores_old=EARLIER, tracts=TRACTS)
    study.run()
    with connect(study.warehouse) as db:
        yield db


@pytest.fixture
def db(warehouse):
    """Edge cases that a test puts in are taken out again."""
    warehouse.begin()
    yield warehouse
    warehouse.rollback()


def remade(db, table):
    db.execute(f"drop table {table}")
    model = SqlModel.read(sql_files()[f"marts/{table}.sql"], table)
    model.create(db)
    assert model.repeated_key(db) is None
    return db.table(table).df()


def assert_rows(found, key, expected):
    """`expected` maps each key to its row."""
    expected = pd.DataFrame(list(expected.values()), index=pd.MultiIndex.from_tuples(expected, names=key))
    assert len(expected) > 0
    found = found.set_index(key)[expected.columns]
    pd.testing.assert_frame_equal(found.sort_index(), expected.sort_index(), check_dtype=False, rtol=1e-9)


def spread(values):
    names = ["n", "mean", "std_dev", "lower_quartile", "median", "upper_quartile"]
    return dict(zip(names, values.describe()[["count", "mean", "std", "25%", "50%", "75%"]], strict=True))


def with_all(table):
    return [("(all)", table), *table.groupby("format")]


def overlap(db):
    found = db.sql("from merger_tracts").df().merge(db.sql("select merger, model from mergers").df())
    found = found.merge(db.sql("select model, tract_id, density from model_tracts").df())
    assert set(found["verdict"]) == set(VERDICTS)
    return found.merge(TRACTS[["tract_id", "population", "region"]])


def test_merger_regions(db):
    expected = {}
    for key, rows in overlap(db).groupby(["merger", "region"]):
        expected[key] = {"n_tracts": len(rows), "population": rows["population"].sum()}
        for verdict in VERDICTS[1:]:
            people = rows.loc[rows["verdict"] == verdict, "population"]
            expected[key] |= {f"n_{verdict}": len(people), f"population_{verdict}": people.sum()}
    assert_rows(db.sql("from merger_regions").df(), ["merger", "region"], expected)


def test_merger_by_density(db):
    expected = {}
    for merger, rows in overlap(db).groupby("merger"):
        density = rows["density"]
        bands = {"low": density < 1500, "medium": density.between(1500, 4000), "high": density > 4000}
        for band, inside in bands.items():
            counts = {f"n_{verdict}": (inside & (rows["verdict"] == verdict)).sum() for verdict in VERDICTS}
            expected[merger, band] = {"n_tracts": inside.sum(), **counts}
    assert_rows(db.sql("from merger_by_density").df(), ["merger", "band"], expected)


def test_merger_parties(db):
    expected = {}
    for key, rows in db.sql("from merger_stores").df().groupby(["merger", "owner"]):
        partners = rows.loc[rows["n_partner_stores"] > 0, "n_partner_stores"]
        expected[key] = {
            "n_stores": len(rows),
            "n_competing": len(partners),
            "mean_partner_stores": partners.mean(),
            **{f"n_diversion_over_{cut}": (rows["diversion"] > cut / 100).sum() for cut in (5, 10, 20)},
            **{f"n_{verdict}": (rows["verdict"] == verdict).sum() for verdict in VERDICTS[1:]},
        }
    assert len(expected) == 5
    assert_rows(db.sql("from merger_parties").df(), ["merger", "owner"], expected)


def test_merger_by_diversion(db):
    names = [f"n_diversion_{band}" for band in ("to_5", "5_to_10", "10_to_20", "over_20")]
    expected = {}
    for key, rows in db.sql("from merger_stores").df().groupby(["merger", "owner"]):
        for verdict in VERDICTS:
            diversion = rows.loc[(rows["verdict"] == verdict) & (rows["n_partner_stores"] > 0), "diversion"]
            counts = pd.cut(diversion, [-1, 0.05, 0.1, 0.2, 1], labels=names).value_counts()
            expected[*key, verdict] = {"n_competing": len(diversion), **counts}
    assert_rows(db.sql("from merger_by_diversion").df(), ["merger", "owner", "verdict"], expected)


def test_parties_that_never_meet_have_rows_of_zeros(db):
    db.execute("delete from merger_stores; delete from merger_tracts")
    assert remade(db, "merger_parties")["n_stores"].tolist() == [0] * 5
    assert remade(db, "merger_by_density")["n_tracts"].tolist() == [0] * 6
    assert remade(db, "merger_by_diversion")["n_competing"].tolist() == [0] * 15
    assert remade(db, "merger_regions").empty


def test_chain_rivals(db):
    own = db.sql("from chain_elasticities").df().set_index(["model", "chain"])["own_semi_elasticity"]
    expected = {}
    for key, rows in db.sql("from chain_diversion").df().groupby(["model", "from_chain"]):
        rows = rows.set_index("to_chain")
        first, second = rows["diversion"].drop(["(outside)", key[1]], errors="ignore").nlargest(2).index
        expected[key] = {"own_semi_elasticity": own[key], "first_rival": first, "second_rival": second}
        for place, rival in {"first": first, "second": second, "outside": "(outside)"}.items():
            expected[key] |= {f"{place}_{c}": rows.loc[rival, c] for c in ("diversion", "semi_elasticity")}
    assert_rows(db.sql("from chain_rivals").df(), ["model", "chain"], expected)


def test_a_chain_that_meets_no_other_has_no_rival(db):
    db.execute("update chain_diversion set diversion = 0 where to_chain <> '(outside)'")
    found = remade(db, "chain_rivals")
    assert found["outside_diversion"].notna().sum() == len(db.table("chain_elasticities"))
    assert found[["first_rival", "second_rival"]].isna().all(axis=None)


def test_concentration_bands(db):
    edges = "[1000, 1500, 1800, 2500, 999][tract_id::int]"
    db.execute(f"update tract_concentration set hhi = coalesce({edges}, hhi) where tract_id::int > 0")
    everything = db.sql("from tract_concentration").df().merge(TRACTS[["tract_id", "population", "income"]])
    everything = everything.merge(db.sql("select model, tract_id, density from model_tracts").df())
    means = {"income": "income", "density": "density", "stores": "n_stores", "owners": "n_owners"}
    expected = {}
    for model, rows in everything.groupby("model"):
        for guidelines, (low, high) in {"us-2023": (1000, 1800), "us-2010": (1500, 2500)}.items():
            hhi = rows["hhi"]
            for band, inside in {
                "low": hhi < low,
                "moderate": hhi.between(low, high),
                "high": hhi > high,
            }.items():
                expected[model, guidelines, band] = {
                    "n_tracts": inside.sum(),
                    "population": rows.loc[inside, "population"].sum(),
                    **{f"mean_{name}": rows.loc[inside, column].mean() for name, column in means.items()},
                }
    assert_rows(remade(db, "concentration_bands"), ["model", "guidelines", "band"], expected)


def test_estimates_side_by_side(db):
    estimates = db.sql("from estimates").df()
    estimates["cell"] = [
        f"{row.estimate:.4g} ({row.status if pd.isna(row.std_error) else format(row.std_error, '.4g')})"
        for row in estimates.itertuples()
    ]
    expected = estimates.pivot(index="parameter", columns="model", values="cell").rename_axis(columns=None)
    found = db.sql("from estimates_side_by_side").df().drop(columns="segment").set_index("parameter")
    assert list(found.index[-4:]) == ["(R2 of log revenue)", "(AIC)", "(BIC)", "(comparison group)"]
    pd.testing.assert_frame_equal(found[:-4], expected, check_like=True)
    assert found.loc["alpha", OTHER] == "0.13 (fixed)"
    assert found.index[0] == "distance"


@pytest.mark.parametrize("name", ["parameter", "segment", "position", "cell", "model", "BASELINE", "=1+1"])
def test_a_model_can_have_any_name(db, name):
    before = db.sql("from estimates_side_by_side").df()
    for table in ("estimates", "model_comparison"):
        db.execute(f"update {table} set model = ? where model = ?", [name, OTHER])
    after = remade(db, "estimates_side_by_side")
    assert after["parameter"].equals(before["parameter"])
    assert sorted(after.iloc[0, 2:]) == sorted(before.iloc[0, 2:])


def test_a_fit_that_did_not_converge_is_marked(db):
    for table in ("fits", "estimates", "mergers"):
        db.execute(f"update {table} set converged = (model <> 'baseline')")
    cells = remade(db, "estimates_side_by_side")
    assert cells["baseline"].dropna().str.endswith("DID NOT CONVERGE").all()
    assert not cells[OTHER].dropna().str.contains("CONVERGE").any()
    for table in ("chain_rivals", "concentration_bands"):
        found = remade(db, table)
        assert found["converged"].equals(found["model"] != "baseline")
    for table in ("merger_regions", "merger_parties", "merger_by_density", "merger_by_diversion"):
        found = remade(db, table)
        assert found["converged"].equals(found["merger"] != "two")


def test_store_descriptives(db):
    expected = {}
    for model, used in USED.items():
        used = used.assign(**{"revenue / size": used["revenue"] / used["size"]})
        for kind, rows in with_all(used):
            for variable in ("revenue", "size", "value", "revenue / size"):
                expected[model, kind, variable] = spread(rows[variable]) | {
                    "store_share": len(rows) / len(used),
                    "revenue_share": rows["revenue"].sum() / used["revenue"].sum(),
                }
    assert_rows(db.sql("from store_descriptives").df(), ["model", "format", "variable"], expected)


def test_chain_profiles_and_descriptives(db):
    regions = db.sql("select model, store_id, region from model_stores").df()
    profiles, descriptives = {}, {}
    for model, used in USED.items():
        for chain, rows in used.merge(regions[regions["model"] == model]).groupby("chain"):
            profiles[model, chain] = {
                "format": rows["format"].mode()[0],
                "n_stores": len(rows),
                "n_regions": rows["region"].nunique(),
                "stores_per_region": len(rows) / rows["region"].nunique(),
                "revenue": rows["revenue"].sum(),
                "mean_revenue": rows["revenue"].mean(),
                "mean_size": rows["size"].mean(),
                "mean_revenue_per_size": (rows["revenue"] / rows["size"]).mean(),
            }
        for kind, rows in with_all(pd.DataFrame(row for key, row in profiles.items() if key[0] == model)):
            for variable in ("stores", "regions"):
                descriptives[model, kind, variable] = spread(rows[f"n_{variable}"]) | {
                    "store_share": rows["n_stores"].sum() / len(used),
                    "revenue_share": rows["revenue"].sum() / used["revenue"].sum(),
                }
    assert_rows(db.sql("from chain_profiles").df(), ["model", "chain"], profiles)
    assert_rows(db.sql("from chain_descriptives").df(), ["model", "format", "variable"], descriptives)


def test_tract_descriptives(db):
    expected = {}
    for model, pairs in db.sql("from choice_sets").df().groupby("model"):
        pairs = pairs.merge(USED[model][["store_id", "format"]])
        counts = pd.crosstab(pairs["tract_id"], pairs["format"]).reindex(TRACTS["tract_id"], fill_value=0)
        assert (counts.sum(axis=1) == 0).any()
        variables = {
            **{name: TRACTS[name] for name in ("population", "income", "household_size", "rent")},
            "density": db.sql("from model_tracts").df().groupby("model").get_group(model)["density"],
            "distance to nearest store": pairs.groupby("tract_id")["distance"].min(),
            "stores in choice set": counts.sum(axis=1),
            **{f"stores in choice set: {kind}": counts[kind] for kind in counts},
        }
        expected |= {(model, name): spread(values) for name, values in variables.items()}
    assert_rows(db.sql("from tract_descriptives").df(), ["model", "variable"], expected)


def test_odd_values_in_the_users_columns_do_not_stop_a_run(db):
    db.execute("update stores set format = null, size = 0, value = -1.7e308 where store_id = 'S00011'")
    db.execute("alter table stores add column variable date default '2020-01-01'")
    db.execute("alter table stores add column model varchar default '12'")
    found = remade(db, "store_descriptives").query("model == 'baseline' and format == '(none)'")
    assert found.set_index("variable")["n"].to_dict() == {"revenue": 1, "size": 1}
    assert np.isfinite(remade(db, "chain_profiles")["mean_revenue_per_size"]).all()


def test_only_the_required_columns_are_needed(db):
    for column in ("format", "size", "revenue", "value"):
        db.execute(f"alter table stores drop column {column}")
    db.execute("alter table tracts drop column income")
    assert remade(db, "store_descriptives").empty
    profiles = remade(db, "chain_profiles").query("model == 'baseline'").set_index("chain")
    assert profiles["n_stores"].to_dict() == LATER["chain"].value_counts().to_dict()
    assert profiles[["revenue", "mean_size"]].isna().all(axis=None)
    assert set(remade(db, "chain_descriptives")["format"]) == {"(all)"}
    assert remade(db, "tract_descriptives")["variable"].str.startswith("stores in").sum() == len(USED)
    assert remade(db, "concentration_bands")["mean_income"].isna().all()
