import csv
import io
import subprocess
import sys

import pandas as pd
import pytest
from studies import Study, stores, tracts, tradearea


def test_demo_recovers_its_truth(tmp_path):
    result = tradearea("demo", tmp_path / "demo", "--details")
    assert result.code == 0
    assert "mu[grocery]" in result.out
    assert "raw_stores" in result.err
    assert "raw_stores" not in result.out
    truth = pd.read_csv(tmp_path / "demo/truth.csv")
    assert list(truth.columns) == ["model", "segment", "parameter", "value"]
    both = truth.merge(Study(tmp_path / "demo").sql("from estimates"), on=["model", "parameter"])
    assert len(both) == len(truth)
    assert ((both["estimate"] - both["value"]).abs() < 4 * both["std_error"]).all()


@pytest.mark.parametrize("command", ["demo", "init"])
def test_a_study_is_never_overwritten(study, command):
    before = study.settings()
    result = tradearea(command, study.folder)
    assert (result.code, study.settings()) == (2, before)
    assert "already exists" in result.err


def test_the_template_runs_once_it_has_files(tmp_path):
    assert tradearea("init", tmp_path).code == 0
    study = Study(tmp_path)
    assert "data/stores.csv" in study.run(expect=2).err
    study.save("data/stores", stores())
    study.save("data/tracts", tracts())
    assert "chain[Birch Foods]" in study.run().out


def test_sql_prints_a_table_or_full_precision_csv(built):
    query = "select parameter, estimate, segment from estimates order by position"
    assert "chain[Alder Express]" in tradearea("sql", built.folder, query).out
    rows = list(csv.DictReader(io.StringIO(tradearea("sql", built.folder, query, "--csv").out)))
    assert [float(row["estimate"]) for row in rows] == list(built.sql(query)["estimate"])
    assert {row["segment"] for row in rows} == {""}


@pytest.mark.parametrize(
    "query", ["show tables", "describe fits", "pivot estimates on model using any_value(estimate)"]
)
def test_sql_takes_any_reading_statement(built, query):
    result = tradearea("sql", built.folder, query)
    assert (result.code, result.err) == (0, "")
    assert len(result.out.splitlines()) > 5


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("delete from estimates", "read-only"),
        ("drop table stores; select 1", "read-only"),
        ("from estimats", 'Did you mean "estimates"'),
        ("selec 1", "syntax error"),
        ("select chain::int from stores", "Conversion"),
    ],
)
def test_sql_refuses_writes_and_explains_mistakes(built, query, words):
    before = built.warehouse.read_bytes()
    result = tradearea("sql", built.folder, query)
    assert result.code == 2
    assert words in result.err
    assert built.warehouse.read_bytes() == before


def test_commands_without_a_study_say_what_to_do(tmp_path):
    assert "tradearea init" in tradearea("run", tmp_path).err
    assert "tradearea run" in tradearea("sql", tmp_path, "select 1").err
    assert "revenue" in tradearea("demo", tmp_path, "--study", "revenu").err


@pytest.mark.parametrize("words", ["init", "run", "ui", "history", "sql deal", "export deal stores"])
def test_a_missing_argument_is_named(words):
    result = tradearea(*words.split())
    assert (result.code, "Missing argument" in result.err) == (2, True)


def test_help_and_sql_do_not_import_dagster(built):
    for arguments in (["--help"], ["sql", str(built.folder), "from fits"]):
        command = [sys.executable, "-X", "importtime", "-m", "tradearea", *arguments]
        imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
        assert "typer" in imports
        assert "dagster" not in imports
