"""A study depends on its own folder alone, whatever that is called and wherever the command is typed."""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb
import pandas as pd
import pytest
from studies import INPUTS, Study, stores, tradearea

from tradearea.orchestration.run import run_study
from tradearea.study.loading import load_study
from tradearea.warehouse.steps import Listener

MODELS = {
    "named": "from 'data/margins.csv'",
    "computed": "from read_csv('data/' || 'margins.csv')",
    "globbed": "from read_csv(['data/m*.csv'])",
    "viewed": "-- materialized: view\nfrom 'data/margins.csv'",
    "through_view": "from viewed",
    "view_of_view": "-- materialized: view\nfrom viewed",
}


def deal(folder, margin, models=MODELS):
    study = Study.create(folder, INPUTS)
    (folder / "data").mkdir()
    (folder / "data/margins.csv").write_text(f"margin\n{margin}\n")
    (folder / "sql").mkdir()
    for name, query in models.items():
        (folder / f"sql/{name}.sql").write_text(query)
    return study


def answer(folder, query):
    result = tradearea("sql", folder, query, "--csv")
    assert result.code == 0, result.err
    return result.out.split()[1:]


@pytest.fixture
def elsewhere(tmp_path, monkeypatch):
    """The working directory, which is another study with a file of the same name."""
    monkeypatch.chdir(deal(tmp_path / "other", 99).folder)
    return Path.cwd()


def test_paths_in_sql_start_from_the_study_even_after_it_moves(tmp_path, elsewhere):
    study = deal(tmp_path / "deal", 7)
    study.run(dagster=True)
    study.folder.rename(tmp_path / "moved")
    for source in [*MODELS, "'data/margins.csv'"]:
        assert answer("../moved", f"from {source}") == ["7"]
    assert tradearea("export", "../moved", "view_of_view", "out.csv").code == 0
    assert (elsewhere / "out.csv").read_text() == "margin\n7\n"
    (tmp_path / "moved/data/margins.csv").write_text("margin\n8\n")
    Study("../moved").run()
    assert [answer("../moved", f"from {name}") for name in MODELS] == [["8"]] * len(MODELS)
    assert Path.cwd() == elsewhere


def test_a_file_that_the_study_lacks_is_not_found_elsewhere(tmp_path, elsewhere):
    study = deal(tmp_path / "deal", 7)
    study.run()
    (study.folder / "data/margins.csv").unlink()
    assert "No files found" in study.run(expect=2).err
    for command in (
        ["sql", "from 'data/margins.csv'"],
        ["sql", "from viewed"],
        ["export", "viewed", "v.csv"],
    ):
        result = tradearea(command[0], study.folder, *command[1:])
        assert (result.code, "No files found" in result.err) == (2, True)
    assert Path.cwd() == elsewhere


def test_a_macro_in_an_expression_reads_the_studys_file(tmp_path, elsewhere):
    study = deal(tmp_path / "deal", 7, {})
    study.run()
    with duckdb.connect(study.warehouse) as db:
        db.execute("create macro our_margin() as (select margin from 'data/margins.csv')")
    study.edit('"stores*.csv"', '"stores*.csv"\ncompute = { usual = "our_margin()" }')
    study.add('[models.plain]\nutility = "distance"\nwhere = "OUR_MARGIN() = 7"')
    study.run()
    assert answer(study.folder, "select count(*) from fits") == ["1"]
    assert answer(study.folder, "select distinct usual::int as n from stores") == ["7"]


@pytest.mark.parametrize("query", ["/* a /* nested */ note */ from", "-- é\\n select margin from", "table"])
def test_compute_cannot_hide_a_file_whose_changes_would_go_unseen(query, tmp_path, elsewhere):
    study = deal(tmp_path / "deal", 7, {})
    study.edit('"stores*.csv"', f'"stores*.csv"\ncompute = {{ usual = "({query} \'data/margins.csv\')" }}')
    assert "cannot hold a subquery" in study.run(expect=2).err


def test_a_study_that_names_no_file_in_sql_never_moves_the_process(tmp_path, monkeypatch):
    study = deal(tmp_path / "deal", 7, {"chains": "select distinct chain from stores"})
    moves = []
    with monkeypatch.context() as patched:
        patched.setattr(os, "chdir", moves.append)
        study.run()
        with duckdb.connect(study.warehouse) as db:
            db.execute("create macro never_called() as 1")
        study.save("stores", stores().iloc[1:])
        study.run()
    assert moves == []


def test_two_studies_in_one_process_keep_to_their_own_files(tmp_path, elsewhere):
    studies = [load_study(deal(tmp_path / f"deal_{margin}", margin).folder) for margin in (1, 2)]
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda study: run_study(study, Listener()), studies))
    for margin, study in zip("12", studies, strict=True):
        assert [answer(study.folder, f"from {name}") for name in MODELS] == [[margin]] * len(MODELS)
    assert Path.cwd() == elsewhere


@pytest.mark.parametrize(
    "name",
    [
        "what if?/deal",
        "back\\slash",
        "-Yum! Acme, Inc%20A [1]*#'\"${x}: é東 ",
        "~draft/margin=5",
        pytest.param("caf\udce9", marks=pytest.mark.skipif(sys.platform != "linux", reason="needs UTF-8")),
    ],
)
def test_every_command_works_in_a_folder_of_any_name(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (spare := tmp_path / "spare").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(spare))
    assert tradearea("init", f"./{name}").code == 0
    (tmp_path / name / "data").rmdir()
    study = deal(tmp_path / name, 7)
    study.add('[models.plain]\nutility = "distance"')
    for _ in range(2):
        Study(name).run()
    assert answer(name, "from view_of_view") == answer(name, "from computed") == ["7"]
    assert "plain" in tradearea("history", name).out
    assert (tmp_path / name / "report.html").stat().st_size > 0
    for ending in ("csv", "parquet", "xlsx", "gpkg"):
        result = tradearea("export", name, "tracts", f"./{name}/out.{ending}")
        assert result.code == 0, result.err
        assert (tmp_path / name / f"out.{ending}").stat().st_size > 0
    assert len(pd.read_csv(tmp_path / name / "out.csv")) == int(*answer(name, "select count(*) from tracts"))
    assert tradearea("export", name, "stores", f"./{name}/again.gpkg").code == 0
    study.edit('"stores*.csv"', '"again.gpkg"')
    study.edit('"tracts.csv"', '"out.parquet"')
    before = answer(name, counts := "select count(*) from choice_sets")
    Study(name).run()
    assert answer(name, counts) == before
    assert {path.name for path in tmp_path.iterdir()} == {"spare", name.split("/")[0]}
    assert not [*spare.iterdir(), *(tmp_path / name).glob(".tradearea/superseded/*")]


def test_a_folder_called_tilde_is_not_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    assert tradearea("init", "~/a").code == tradearea("init", "./~/b").code == 0
    assert (tmp_path / "home/a/tradearea.toml").exists()
    assert (tmp_path / "~/b/tradearea.toml").exists()


def test_an_analysts_unsaved_log_survives_a_move_to_an_awkward_folder(study, tmp_path):
    script = "import duckdb, os, sys; db = duckdb.connect(sys.argv[1]); "
    script += "db.sql('create table mine as select 5 as n'); os._exit(0)"
    subprocess.run([sys.executable, "-c", script, study.warehouse], check=True)
    moved = Study(study.folder.rename(tmp_path / "what if?"))
    assert (moved.folder / "warehouse.duckdb.wal").exists()
    assert answer(moved.folder, "from mine") == ["5"]
    moved.run()
    assert answer(moved.folder, "from mine") == ["5"]
