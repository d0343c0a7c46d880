"""People query and write to the warehouse while runs replace it."""

import shutil
import subprocess
import sys
from contextlib import contextmanager

import duckdb
import pytest
from studies import Study, stores, tradearea

from tradearea.orchestration.run import run_study
from tradearea.study.loading import load_study
from tradearea.warehouse import versions
from tradearea.warehouse.connection import open_copy
from tradearea.warehouse.steps import Listener

SESSION = """
import sys, duckdb
db = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True")
for line in sys.stdin:
    print(db.execute(line).fetchall(), flush=True)
db.close()
"""


@contextmanager
def session(study, read_only=False, crash=False):
    """Someone's own DuckDB connection, in another process."""
    command = [sys.executable, "-c", SESSION, study.warehouse, str(read_only)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

        def ask(query):
            print(query, file=process.stdin, flush=True)
            answer = process.stdout.readline().strip()
            assert answer, f"{query} failed"
            return answer

        ask("select 1")
        yield ask
        if crash:
            process.kill()


def write(study, query):
    with session(study) as ask:
        ask(query)


def change(study):
    """The smallest change that makes a run publish."""
    (study.folder / "sql").mkdir(exist_ok=True)
    (study.folder / f"sql/new_{len(list((study.folder / 'sql').iterdir()))}.sql").write_text(
        "select 1 as one"
    )


def test_a_reader_neither_blocks_a_run_nor_sees_it(study):
    count = "select (select count(*) from stores), (select count(*) from store_fit)"
    with session(study, read_only=True) as ask:
        before = ask(count)
        study.save("stores", stores().iloc[1:])
        study.run()
        assert ask(count) == before
        assert study.sql(count).iloc[0].tolist() == [len(stores()) - 1] * 2
    assert not list(study.folder.glob(".tradearea/superseded/*"))


def test_tables_and_views_of_an_analyst_survive(study):
    write(
        study,
        "create table notes as select 7 as x; create schema mine; create view mine.n as select count(*) from main.stores",
    )
    study.save("stores", stores().iloc[1:])
    study.run()
    assert (study.value("from notes"), study.value("from mine.n")) == (7, len(stores()) - 1)


def test_a_name_that_an_analyst_has_is_not_taken(study):
    write(study, "create table new_0 as select 7 as x")
    change(study)
    assert "alter table new_0 rename" in study.run(expect=2).err
    assert study.value("from new_0") == 7


def test_our_tables_are_repaired_and_the_edit_is_kept(study):
    before = study.sql("from chain_fit")
    write(study, "update chain_fit set predicted = 0; drop table store_concentration")
    assert "chain_fit_edited" in study.run().err
    assert study.value("select max(predicted) from chain_fit_edited") == 0
    assert study.value("select sum(predicted) from chain_fit") == pytest.approx(before["predicted"].sum())
    assert study.value("select count(*) from store_concentration") > 0
    assert study.value("select count(*) from fit_history") == 1


def test_a_table_made_during_a_run_is_carried_over(study):
    class Interloper(Listener):
        def finished(self, step, outcome, seconds):
            if step == "new_0":
                write(study, "create table notes as select 7 as x")

    change(study)
    run_study(load_study(study.folder), Interloper())
    assert (study.value("from notes"), study.value("from new_0")) == (7, 1)


@pytest.mark.parametrize("crash", [False, True])
@pytest.mark.parametrize("wrote_before", [False, True])
def test_a_writer_that_stays_connected_loses_nothing(study, crash, wrote_before):
    with session(study, crash=crash) as ask:
        if wrote_before:
            ask("create table early as select 1 as x")
        assert tradearea("sql", study.folder, "from fits").code == 0
        change(study)
        assert "open for writing" in study.run().err
        if wrote_before:
            ask("insert into early values (2)")
        ask("create table late as select 7 as x; create view of_late as select x + 1 from late")
        assert study.value("from new_0") == 1
    assert study.value("from new_0") == 1
    assert "table late" in study.run().err
    with session(study, read_only=True) as ask:
        assert ask("from of_late") == "[(8,)]"
        if wrote_before:
            assert ask("from early") == "[(1,), (2,)]"
    assert not list(study.folder.glob(".tradearea/superseded/*"))
    assert "Nothing has changed" in study.run().err


def test_carrying_over_keeps_the_meaning_of_everything(study):
    write(study, "create table p (id int primary key); create table c (id int references p)")
    with session(study) as ask:
        change(study)
        study.run()
        ask(
            "insert into p values (1); create schema analyst; create table analyst.t as select 1 as a, 2 as b"
        )
        ask(
            "create view z (b, a) as from analyst.t; create macro twice(x) as 2 * x; create view y as select twice(a) from z"
        )
        ask("update chain_fit set n_stores = -1; create view broken as from y; create table gone as from y")
        ask("create or replace view broken as from gone; drop table gone")
    warnings = study.run().err
    assert study.value("from y") == 4
    assert study.value("select count(*) from p_recovered") == 1
    assert (
        study.value("select max(n_stores) from chain_fit_edited")
        == -1
        < study.value("select min(n_stores) from chain_fit")
    )
    assert "could not be carried over to the new warehouse: view broken" in warnings
    assert len(list(study.folder.glob(".tradearea/not-carried-over*"))) == 1


def test_a_view_in_place_of_ours_is_noticed(study):
    write(
        study,
        "create or replace view stg_tracts as from raw_tracts limit 3; "
        "drop table chain_fit; create view chain_fit as select 1",
    )
    warnings = study.run().err
    assert all(f"kept as {name}_edited" in warnings for name in ("stg_tracts", "chain_fit"))
    assert study.value("select count(*) from stg_tracts") == study.value("select count(*) from tracts")
    assert study.value("select count(*) from chain_fit") == 10


def test_sql_follows_an_analysts_macro(study):
    (study.folder / "sql").mkdir()
    (study.folder / "sql/rate.sql").write_text("select my_rate() as rate")
    for rate in (1, 2):
        write(study, f"create or replace macro my_rate() as {rate}")
        study.run()
        assert study.value("from rate") == rate


def test_lost_bookkeeping_is_rebuilt(study):
    write(study, "delete from checks where step = 'chain_fit'")
    study.run()
    assert study.value("select count(*) from checks where step = 'chain_fit'") == 1


def test_two_versions_of_one_table_are_both_kept(study):
    with session(study) as ask:
        change(study)
        study.run()
        write(study, "create table notes as select 'new' as x")
        ask("create table notes as select 'old' as x")
    study.run()
    assert (study.value("from notes"), study.value("from notes_recovered")) == ("new", "old")


def test_the_folder_can_move(study, tmp_path):
    moved = Study(shutil.move(study.folder, tmp_path / "O'Neil's [2] é"))
    assert moved.value("select count(*) from stg_stores") == len(stores())
    change(moved)
    moved.run()
    assert moved.value("select count(*) from fit_history") == 1


def test_duckdb_1_4_reads_every_table(built, duckdb_1_4):
    script = """
import sys; sys.path.insert(0, sys.argv[1])
import duckdb
db = duckdb.connect(sys.argv[2], read_only=True)
tables = db.execute("show tables").fetchall()
print(duckdb.__version__[:3], len([db.execute(f"select * from {table}").fetchall() for (table,) in tables]))
"""
    result = subprocess.run(
        [sys.executable, "-c", script, duckdb_1_4, built.warehouse], capture_output=True, text=True
    )
    assert result.stdout.split() == ["1.4", str(len(built.sql("show tables")))], result.stderr


def test_a_newer_format_is_refused_and_an_older_one_migrated(study, monkeypatch):
    write(study, "update warehouse_info set format_version = 2")
    assert "Upgrade tradearea" in study.run(expect=2).err

    monkeypatch.setattr(versions, "FORMAT_VERSION", 3)
    monkeypatch.setitem(
        versions.MIGRATIONS, 2, lambda db: db.execute("alter table fit_history add column note varchar")
    )
    study.run()
    assert study.value("select format_version from warehouse_info") == 3
    # A migration rebuilds every other table, so the history has the old fit and a new one.
    assert study.sql("select fit_id, note is null from fit_history order by fit_id").to_numpy().tolist() == [
        [1, True],
        [2, True],
    ]


def test_a_file_that_a_newer_duckdb_created_is_converted_with_its_log(tmp_path):
    with duckdb.connect(tmp_path / "new.duckdb") as db:
        db.execute(
            "create schema mine; create table mine.notes as select 1 as n; create macro twice(x) as 2 * x"
        )
        db.execute(
            "checkpoint; insert into mine.notes values (2); create view v as select twice(n) from mine.notes"
        )
        with open_copy(tmp_path / "new.duckdb", tmp_path / "copy.duckdb").db as copy:
            assert copy.sql("from v order by all").fetchall() == [(2,), (4,)]
            assert "v1.4" in str(copy.sql("select tags from duckdb_databases()").fetchall())


def test_a_damaged_warehouse_is_not_replaced(study):
    study.warehouse.write_bytes(b"not a database" * 1000)
    assert "backup" in study.run(expect=2, dagster=True).err
    assert study.warehouse.read_bytes().startswith(b"not a database")
    with pytest.raises(duckdb.Error):
        duckdb.connect(study.warehouse)
