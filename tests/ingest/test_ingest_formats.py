"""Every format gives the same table, and a damaged file is refused by name."""

import bz2
import gzip
import lzma
import zipfile
from datetime import date, datetime

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

STORES = {
    "store_id": ["007", "010"],
    "chain": ["Café", "Aldi"],
    "lat": [41.5, 42.25],
    "lon": [-93.5, -94.125],
    "revenue": [1234.5, None],
}
FRAME = pd.DataFrame(STORES)
CSV = FRAME.to_csv(index=False)


def core(loaded):
    return {name: loaded[name] for name in STORES}


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


def test_csv_gets_types_places_an_owner_and_a_period(load):
    loaded = load(CSV)
    assert core(loaded) == STORES
    assert loaded["owner"] == STORES["chain"]
    assert (loaded["period"], loaded.types["period"]) == ([None, None], "BIGINT")
    assert (loaded["source_file"], loaded["source_row"], loaded.notes) == (["s.csv"] * 2, [2, 3], "")


@pytest.mark.parametrize(
    ("path", "write"),
    [
        ("s.parquet", FRAME.to_parquet),
        ("parquet.csv", FRAME.to_parquet),
        ("s.xlsx", FRAME.to_excel),
        ("s.dta", lambda path: FRAME.to_stata(path, write_index=False, version=118)),
        ("s.csv.gz", lambda path: path.write_bytes(gzip.compress(CSV.encode()))),
        ("s.csv.bz2", lambda path: path.write_bytes(bz2.compress(CSV.encode()))),
        ("s.csv.xz", lambda path: path.write_bytes(lzma.compress(CSV.encode()))),
        ("s.zip", FRAME.to_csv),
    ],
)
def test_formats_agree_and_half_a_file_is_refused(load, refusal, tmp_path, path, write):
    write(tmp_path / path)
    assert core(load(path=path)) == STORES
    whole = (tmp_path / path).read_bytes()
    message = refusal(whole[: len(whole) // 2], path=path)
    assert message.startswith(f"{path} cannot be read") and "Export it again" in message


def test_parquet_damaged_in_the_middle(refusal, tmp_path):
    FRAME.to_parquet(tmp_path / "s.parquet")
    whole = (tmp_path / "s.parquet").read_bytes()
    assert "s.parquet cannot be read" in refusal(whole[:4] + b"\xff" * 60 + whole[64:], path="s.parquet")


def test_parquet_types(load, tmp_path):
    columns = {
        "store_id": [7.0, 10.0],
        "chain": pa.array(["A", "B"]).dictionary_encode(),
        "lat": np.array([41.6, 42.1], "float32"),
        "lon": [-93, -94],
        "size": [0, 5],
        "revenue": [float("nan"), 2.0],
        "opened": [20249999.0, None],
        "closed": pa.array([datetime(2025, 3, 4, 12), None], pa.timestamp("us", "UTC")),
        "zip": ["501", "502"],
        "big": [2**53 + 1, 1],
        "wait": pa.array([1, 2], pa.duration("s")),
        "tags": [["a"], []],
        "nothing": [None, None],
    }
    pq.write_table(pa.table(columns), tmp_path / "s.parquet")
    loaded = load(path="s.parquet", missing={"size": ["0"]})
    assert (loaded["store_id"], loaded["chain"], loaded["lat"]) == (["7", "10"], ["A", "B"], [41.6, 42.1])
    assert (loaded["size"], loaded["revenue"]) == ([None, 5], [None, 2])
    assert (loaded["opened"], loaded["closed"]) == ([date(2024, 1, 1), None], [date(2025, 3, 4), None])
    assert (loaded["zip"], loaded["big"], loaded["source_row"]) == (["501", "502"], [2**53 + 1, 1], [1, 2])


def test_partition_folders_become_columns(load, tmp_path):
    pd.concat([FRAME.assign(period=2018), FRAME.assign(period=2019)]).to_parquet(
        tmp_path / "data", partition_cols=["period"], index=False
    )
    assert load(path="data")["period"] == [2018, 2018, 2019, 2019]


def test_workbook_with_a_cover_sheet_a_title_and_a_total(load, tmp_path):
    rows = [
        ["Store census"],
        [],
        ["Store ID", "Chain", "Latitude", "Longitude", "Revenue", "Opened"],
        [12, "A", 41.5, -93.5, 1.234, datetime(2020, 2, 3)],
        ["Total", None, None, None, 1.234],
    ]
    workbook(tmp_path / "s.xlsx", About=[["Read me"]], Data=rows)
    for settings in ({}, {"decimal": ","}):
        loaded = load(path="s.xlsx", **settings)
        assert (loaded["store_id"], loaded["revenue"], loaded["source_row"]) == (["12"], [1.234], [4])
        assert loaded["opened"] == [date(2020, 2, 3)]


def test_like_sheets_must_be_chosen_between(load, refusal, tmp_path):
    header = ["store_id", "chain", "lat", "lon"]
    workbook(tmp_path / "s.xlsx", North=[header, ["n", "A", 1, 2]], South=[header, ["s", "A", 1, 2]])
    assert 'sheet = "North"' in refusal(path="s.xlsx")
    assert 'Did you mean "South"?' in refusal(path="s.xlsx", sheet="Suth")
    assert load(path="s.xlsx", sheet="South")["store_id"] == ["s"]


def test_zip_members(load, refusal, tmp_path):
    with zipfile.ZipFile(tmp_path / "s.zip", "w") as archive:
        archive.writestr("north.csv", CSV)
        archive.writestr("south.csv", CSV.replace("\n0", "\n9"))
        archive.writestr("README.txt", "About")
        archive.writestr("__MACOSX/._north.csv", "\0")
    assert load(path="s.zip")["source_file"] == ["s.zip/north.csv"] * 2 + ["s.zip/south.csv"] * 2
    assert load(path="s.zip", sheet="south.csv")["store_id"] == ["907", "910"]
    assert 'Did you mean "south.csv"?' in refusal(path="s.zip", sheet="suth.csv")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(load, encoding):
    loaded = load(CSV.encode(encoding))
    assert core(loaded) == STORES
    assert ("Windows-1252" in loaded.notes) == (encoding == "cp1252")


def test_named_and_mixed_encodings(load, refusal):
    assert load(CSV.replace("Café", "Żabka").encode("cp1250"), encoding="cp1250")["chain"][0] == "Żabka"
    assert "s.csv, row 4" in refusal(CSV.encode() + b"3,Caf\xe9,1,2,3\n")
    assert "is not known" in refusal(CSV, encoding="utf-9")


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (CSV.replace(",", "\t"), {}),
        (CSV.replace(",", "\t"), {"delimiter": "tab"}),
        (CSV.replace(",", "|").replace("\n", "\r\n"), {}),
        (CSV.replace("\n", "\r"), {}),
        ("sep=;\n" + CSV.replace(",", ";").replace(".", ","), {}),
        (CSV.replace(",", "~"), {"delimiter": "~"}),
        (CSV.replace("\n", ",\n").replace(",\n", "\n", 1), {}),
        (CSV + CSV.splitlines()[0], {}),
        ("store_id,chain,lat,lon,revenue,old\n" + CSV, {"header_row": 2}),
    ],
)
def test_delimited_layouts(load, text, settings):
    assert core(load(text, **settings)) == STORES


def test_titles_and_footers_are_skipped_with_a_note(load):
    loaded = load(f"Store census, 2019\n\n{CSV}Total,,,,1234.5\n\nSource: our own survey\n")
    assert core(loaded) == STORES
    assert loaded["source_row"] == [4, 5]
    assert 'from row 6 on ("Total")' in loaded.notes


def test_unquoted_files(load):
    assert load(CSV.replace("Café", '"Big'), quoted=False)["chain"] == ['"Big', "Aldi"]


def test_files_of_a_glob_are_stacked_by_name(load, tmp_path):
    (tmp_path / "s_1.csv").write_text(
        "store_id,chain,owner,lat,lon,Sales,tills\n1,A,Z,1,2,10,3\n2,A,,1,2,5,4\n"
    )
    (tmp_path / "s_2.csv").write_text("lon,lat,chain,store_id,revenue,tills\n4,3,B,3,20,2.5\n")
    (tmp_path / "s_3.csv.part").write_text("half")
    loaded = load(path="s_*", columns={"revenue": "Sales"})
    assert (loaded["lat"], loaded["revenue"], loaded["tills"]) == ([1, 1, 3], [10, 5, 20], [3, 4, 2.5])
    assert loaded["owner"] == ["Z", None, "B"]
    assert "s_2.csv has no column owner" in loaded.notes


def test_folders_are_searched_for_data_files_only(load, tmp_path):
    (tmp_path / "data [1]/deep").mkdir(parents=True)
    FRAME[:1].to_csv(tmp_path / "data [1]/a.csv")
    FRAME[1:].to_parquet(tmp_path / "data [1]/deep/b.parquet")
    for clutter in ("README.txt", ".hidden.csv", "~$a.xlsx", "map.png"):
        (tmp_path / "data [1]" / clutter).write_text("clutter")
    loaded = load(path="data [1]")
    assert core(loaded) == STORES
    assert loaded["source_file"] == ["data [1]/a.csv", "data [1]/deep/b.parquet"]


def test_paths_that_match_nothing(refusal, tmp_path):
    (tmp_path / "stores.csv").write_text(CSV)
    assert 'Did you mean "stores.csv"?' in refusal(path="store.csv")
    assert "no data file matches" in refusal(path="~stores.csv")
    assert "only local files" in refusal(path="file:///stores.csv")
