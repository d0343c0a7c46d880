"""Only what changed is redone, nothing is left stale, and the history keeps every fit."""

import json
import re
import shutil

import duckdb
import numpy as np
import pandas as pd
import pytest
from studies import BASELINE, INPUTS, Study, stores, tracts, tradearea

from tradearea import __version__
from tradearea.warehouse.fingerprints import file_hash

DEAL = '[mergers.deal]\nparties = ["Alder", "Birch"]\nmodel = "baseline"\n'


def redone(result):
    return set(re.findall(r"^(\S+) .* \d+\.\d s$", result.err, re.MULTILINE))


def next_year(factor=1.0):
    noise = np.random.default_rng(3).lognormal(0, 0.05, len(stores()))
    later = stores().assign(
        period=2020, revenue=lambda s: s["revenue"] * noise * np.where(s["club"], factor, 1)
    )
    return later.iloc[5:]


def test_a_run_with_nothing_changed_touches_nothing(study):
    first, before = study.run(), study.warehouse.read_bytes()
    assert "Nothing has changed" in first.err
    # Without the receipt the assets themselves must find that out.
    shutil.rmtree(study.folder / ".tradearea")
    (study.folder / "stores.csv").touch()
    second = study.run(dagster=True)
    assert redone(second) == set()
    assert (second.out, study.warehouse.read_bytes()) == (first.out, before)


def test_other_sections_refit_nothing(study):
    study.add(DEAL)
    study.run()
    study.edit("Birch", "Cedar")
    study.add(BASELINE.replace("baseline", "plain").replace('nests = "format"', ""))
    steps = redone(study.run())
    assert {"mergers/deal", "models/plain/estimates", "report"} <= steps
    assert {"models/baseline/estimates", "models/baseline/choice_sets", "raw_stores"}.isdisjoint(steps)
    assert study.value("select count(*) from fit_history where model = 'baseline'") == 1
    assert set(study.sql("from merger_stores")["owner"]) == {"Alder", "Cedar"}


def test_after_changes_every_table_equals_a_fresh_build(study, tmp_path):
    study.add(DEAL)
    study.save("stores", stores().assign(period=2019))
    study.run()
    study.save("stores_2020", next_year())
    study.save("tracts", tracts().assign(population=lambda t: t["population"] + 50))
    study.run(dagster=True)
    fresh = Study(
        shutil.copytree(study.folder, tmp_path / "fresh", ignore=shutil.ignore_patterns("warehouse*", ".tr*"))
    )
    fresh.run()
    assert (study.value("select warm_start from fits"), fresh.value("select warm_start from fits")) == (
        True,
        False,
    )
    assert study.value("select iterations from fits") < fresh.value("select iterations from fits")
    warm, cold = (each.sql("from estimates order by position") for each in (study, fresh))
    assert ((warm["estimate"] - cold["estimate"]).abs() < 1e-3 * cold["std_error"]).all()

    about_runs = {"build_steps", "checks", "warehouse_info", "superseded_files", "fits", "fitted_models"}
    tables = [
        name for name in fresh.sql("show tables")["name"] if name not in about_runs and "history" not in name
    ]
    assert len(tables) > 30
    for table in tables:
        found, expected = (each.sql(f"from {table}") for each in (study, fresh))
        key = [column for column in found if found[column].dtype.kind not in "f" and column != "parties"]
        found, expected = (rows.sort_values(key, ignore_index=True) for rows in (found, expected))
        pd.testing.assert_frame_equal(found, expected, rtol=1e-3, atol=1e-4, obj=table)


def test_an_edit_that_keeps_the_size_and_time_of_a_file_is_seen(study):
    file = study.folder / "stores.csv"
    shutil.copy2(file, study.folder / "old")
    file.write_text(file.read_text().replace("Cedar Fresh", "Cedar Frish"))
    shutil.copystat(study.folder / "old", file)
    assert "chain[Cedar Frish]" in study.run().out


def test_the_history_says_what_moved_and_why(study):
    first = study.sql("from estimate_history")
    study.save("stores", stores().assign(period=2019))
    study.save("stores_2020", next_year(factor=3))
    study.edit("radius = 10", "radius = 10.5")
    warning = study.run().err
    pd.testing.assert_frame_equal(study.sql("from estimate_history where fit_id = 1"), first)
    second = study.sql("from estimate_history where fit_id = 2")
    assert list(second["estimate"]) == list(study.sql("from estimates order by position")["estimate"])
    assert first["fingerprint"][0] != second["fingerprint"][0]

    fit = study.sql("from fit_history where fit_id = 2").iloc[0]
    assert (fit["period"], fit["package_version"]) == ("2020", __version__)
    assert json.loads(fit["inputs"])["stores_2020.csv"] == file_hash(study.folder / "stores_2020.csv")
    shown = tradearea("history", study.folder).out
    move = (second["estimate"] - first["estimate"]) / second["std_error"]
    assert f"{move[move.abs().idxmax()]:+.2f} s.e. in {second['parameter'][move.abs().idxmax()]}" in shown
    assert all(
        line in shown for line in ("stores_2020.csv added", "stores.csv changed", "radius: 10.0 to 10.5")
    )
    assert "tracts.csv" not in shown
    assert f"3 standard errors since the last fit: {second['parameter'][move.abs().idxmax()]}" in warning

    study.set(INPUTS)
    study.run()
    assert study.value("select count(*) from estimate_history") == 2 * len(first)


def test_a_parameter_on_its_bound_gets_a_warning(study):
    study.save("tracts", tracts().assign(income=lambda t: t["income"] / 9))
    assert re.search(r"On a bound.*alpha.*fixed", study.run().err)
    assert not study.value("select passed from checks where name = 'inside_bounds'")
    assert not study.value("select warm_start from fits")


def test_a_deleted_report_comes_back(study):
    (study.folder / "report.html").unlink()
    assert redone(study.run()) == {"report"}
    assert (study.folder / "report.html").exists()


def write_sql(study, **models):
    (study.folder / "sql").mkdir(exist_ok=True)
    for name, text in models.items():
        (study.folder / f"sql/{name}.sql").write_text(text)


def test_the_users_sql_follows_its_parents(study):
    write_sql(
        study,
        a_total="select sum(n) as n from by_chain;",
        by_chain="-- Stores.\nselect chain, count(*) as n from stores group by 1",
    )
    assert redone(study.run()) == {"a_total", "by_chain"}
    assert study.value("select comment from duckdb_tables() where table_name = 'by_chain'") == "Stores."
    write_sql(study, by_chain="select chain, count(*) as n from stores where club group by 1")
    study.run()
    assert study.value("from a_total") == stores()["club"].sum()
    (study.folder / "sql/a_total.sql").unlink()
    study.run()
    assert "a_total" not in list(study.sql("show tables")["name"])


def test_sql_that_reads_a_file_runs_every_time(study):
    write_sql(study, outside="from 'extra.csv'")
    for value in (1, 2):
        (study.folder / "extra.csv").write_text(f"x\n{value}\n")
        assert redone(study.run()) == {"outside"}
        assert study.value("from outside") == value


@pytest.mark.parametrize(
    ("models", "words"),
    [
        ({"mine": "from estimats"}, 'Did you mean "estimates"'),
        ({"mine": "select chian from stores"}, 'Did you mean "chain"'),
        ({"mine": "select from where"}, "sql/mine.sql"),
        ({"mine": "drop table estimate_history"}, "one SELECT"),
        ({"mine": "from 'absent.csv'"}, "absent.csv"),
        ({"mine": "-- key: chain\nfrom stores"}, "not unique"),
        ({"mine": "-- materialized: view\nselect chain::int from stores"}, "sql/mine.sql failed"),
        ({"estimate_history": "select 1"}, "is taken"),
        ({"a": "from b", "b": "from a"}, "circle"),
    ],
)
def test_faulty_sql_is_explained(study, models, words):
    before = study.warehouse.read_bytes()
    write_sql(study, **models)
    assert words in study.run(expect=2).err
    assert study.warehouse.read_bytes() == before


def test_an_estimate_whose_optimum_was_never_checked_is_no_warm_start(study):
    with duckdb.connect(study.warehouse) as db:
        db.execute(
            """update fit_history set settings = json_merge_patch(settings, '{"optimum_checked": null}')"""
        )
    study.save("tracts", tracts().assign(income=lambda t: t["income"] * 1.01))
    study.run()
    assert not study.value("select warm_start from fits")
