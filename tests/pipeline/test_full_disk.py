"""A write that runs out of room says so, leaves no copy, and loses nothing."""

import resource
from contextlib import contextmanager

import duckdb
import pytest
from studies import Study, tradearea

from tradearea.warehouse import connection


@contextmanager
def room_for(size):
    """No file can grow past `size` bytes, which fails a write halfway as a full disk does."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def contents(folder):
    return {
        file: file.read_bytes() for file in folder.rglob("*") if file.is_file() and file.suffix != ".lock"
    }


@pytest.mark.parametrize("name", ["plain", "what if?"])
@pytest.mark.parametrize("share", [0.5, 1])
def test_a_run(study, name, share):
    study = Study(study.folder.rename(study.folder.with_name(name)))
    (study.folder / "sql").mkdir()
    (study.folder / "sql/large.sql").write_text("select hash(range) as h from range(1000000)")
    before = contents(study.folder)
    with room_for(int(share * study.warehouse.stat().st_size)):
        assert "The disk is full" in study.run(expect=1).err
    assert contents(study.folder) == before


@pytest.mark.parametrize("ending", ["csv", "parquet", "xlsx", "gpkg"])
def test_an_export(study, ending):
    (file := study.folder / f"out.{ending}").write_text("earlier")
    before = contents(study.folder)
    with room_for(4000):
        result = tradearea("export", study.folder, "tracts", file)
    assert (result.code, "The disk is full" in result.err) == (1, True)
    assert contents(study.folder) == before


def test_a_new_study_can_be_written_once_there_is_room(tmp_path):
    with room_for(100):
        assert "The disk is full" in tradearea("init", tmp_path).err
    assert not contents(tmp_path)
    assert tradearea("init", tmp_path).code == 0


def test_a_log_that_there_is_no_room_to_replay_is_not_taken_for_a_stray(study, monkeypatch):
    def refuse(file):
        raise duckdb.IOException(f'Could not write file "{file}": No space left on device')

    connection.log_of(study.warehouse).write_bytes(b"an analyst's work")
    before = contents(study.folder)
    monkeypatch.setattr(connection, "connect", refuse)
    error = study.run(expect=1).err
    assert "The disk is full" in error
    assert contents(study.folder) == before
