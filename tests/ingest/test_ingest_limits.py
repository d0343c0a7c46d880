"""Limits, met as a user meets them."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from studies import INPUTS, Study, stores, tracts

from tradearea import limits

STORES = "store_id,chain,lat,lon\n1,Alder,41,-93\n"


def test_the_page_states_every_limit():
    page = (Path(__file__).parents[2] / "docs/reference/limits.md").read_text()
    stated = {name: int(n.replace(",", "")) for name, n in re.findall(r"\| `([A-Z_]+)` \| ([\d,]+) \|", page)}
    assert stated == {name: value for name, value in vars(limits).items() if name.isupper()}


def zipped(content):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv.gz", gzip.compress(content[:60_000]))
        archive.writestr("b.csv", content[:60_000])
    return stream.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_a_small_file_cannot_unpack_without_end(load, refusal, monkeypatch, tmp_path, pack):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 100_000)
    monkeypatch.setattr(limits, "UNPACKED_RATIO", 2)
    assert set(load(pack(STORES.encode()))["chain"]) == {"Alder"}
    assert "unpacks to more than 100,000 bytes" in refusal(pack((STORES + "\n" * 200_000).encode()))
    assert [file.name for file in tmp_path.iterdir()] == ["s.csv"]


def test_nor_can_parquet(refusal, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 100_000)
    rows = pd.DataFrame({"store_id": 1, "chain": 1, "lat": 41, "lon": -93}, index=range(1_000_000))
    assert "unpacks to more than" in refusal(rows.to_parquet(index=False))


def test_a_distance_table_is_counted_after_where(load, refusal, monkeypatch):
    monkeypatch.setattr(limits, "PAIRS", 2)
    text = "tract_id,store_id,distance\na,1,5\na,2,6\na,3,50\n"
    assert "3 tract-store pairs, and the limit is 2" in refusal(text, "distances")
    assert load(text, "distances", where="distance < 30")["distance"] == [5, 6]


@pytest.mark.parametrize("key", ["where", "compute"])
@pytest.mark.parametrize("sql", ["true; {}", "true); {}; select (true", "true) from loaded; {} --"])
def test_sql_in_a_study_is_one_expression(refusal, tmp_path, key, sql):
    sql = sql.format(f"copy (select 1) to '{tmp_path / 'written.csv'}'")
    assert "failed" in refusal(STORES, **{key: sql if key == "where" else {"extra": sql}})
    assert not (tmp_path / "written.csv").exists()


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return Study.create(tmp_path_factory.mktemp("limits"), INPUTS)


def test_too_many_pairs(study, monkeypatch):
    pairs = len(stores()) * len(tracts())
    monkeypatch.setattr(limits, "PAIRS", pairs - 1)
    study.set(INPUTS.replace("radius = 10", "radius = 1e9\nnearest = 2000000000"))
    assert f"{pairs:,} tract-store pairs" in study.run(expect=2).err


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("distance + store_id:tract_id", "parameters, and the limit is 5,000"),
        ("*".join(f"I(size > {i})" for i in range(40)), "terms in a formula"),
        ("distance + " * 1000 + "size", "characters in a formula"),
        ("I(__import__('os').mkdir('MARK'))", "cannot contain"),
    ],
    ids=["parameters", "terms", "characters", "python"],
)
def test_formulas(study, formula, expected):
    mark = study.folder / "mark"
    study.set(f'{INPUTS}[models.m]\nutility = "{formula.replace("MARK", mark.as_posix())}"\n')
    assert expected in study.run(expect=2).err
    assert not mark.exists()
