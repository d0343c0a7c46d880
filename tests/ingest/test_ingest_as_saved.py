"""One simulated file, saved in many ways, always gives the same table."""

import gzip
import io
import unicodedata
import zipfile
from datetime import date

import pandas as pd
import pytest

CLEAN = (
    "store_id,chain,lat,lon,revenue,opened,refitted\n"
    "007,Café Olé,41.5,-93.25,1234.5,2011-03-04,2020-01-02\n"
    "008,Tesco,41.625,-93.5,,2015-11-23,2021-12-25\n"
    "109,Tesco,41.75,-93.75,1234,2019-07-01,\n"
)
EXPECTED = {
    "store_id": ["007", "008", "109"],
    "chain": ["Café Olé", "Tesco", "Tesco"],
    "lat": [41.5, 41.625, 41.75],
    "revenue": [1234.5, None, 1234],
    "opened": [date(2011, 3, 4), date(2015, 11, 23), date(2019, 7, 1)],
    "refitted": [date(2020, 1, 2), date(2021, 12, 25), None],
}
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
FRAME = pd.read_csv(io.StringIO(CLEAN), dtype={"store_id": str}, parse_dates=["opened", "refitted"])


def dated(pattern):
    return FRAME.to_csv(index=False, date_format=pattern)


def saved(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def workbook(stream):
    with pd.ExcelWriter(stream, engine="openpyxl") as book:
        FRAME.to_excel(book, index=False, startrow=3, startcol=1)
        book.sheets["Sheet1"]["A1"] = "Store census, by chain"
        book.sheets["Sheet1"]["A9"] = "Source: simulated"


def archive(stream):
    with zipfile.ZipFile(stream, "w") as files:
        files.writestr("a/one.csv", (HEADER + ROWS[0]).encode("utf-16"))
        files.writestr("a/two.csv.gz", gzip.compress((HEADER + ROWS[1] + ROWS[2]).encode()))
        files.writestr("README.txt", "Simulated")
        files.writestr("__MACOSX/a/._one.csv", "\0\5")


FORMS = {
    "clean": lambda: CLEAN,
    "windows": lambda: CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "separate accents": lambda: unicodedata.normalize("NFD", CLEAN),
    "semicolons": lambda: CLEAN.replace(",", ";").replace(".", ","),
    "dollars": lambda: CLEAN.replace(",1234.5", ',"$1,234.50"').replace(",1234,", ',"$1,234",'),
    "census code": lambda: CLEAN.replace(",,2015", ",-666666666,2015"),
    "capitals": lambda: CLEAN.replace("109,Tesco", "109,TESCO ").replace("store_id", " Store ID"),
    "day first": lambda: dated("%d/%m/%Y"),
    "month first": lambda: dated("%m/%d/%Y"),
    "month names": lambda: dated("%d %b %Y"),
    "workbook": lambda: saved(workbook),
    "stata": lambda: saved(lambda stream: FRAME.to_stata(stream, write_index=False, version=118)),
    "zip": lambda: saved(archive),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_table_is_the_same(load, form):
    loaded = load(FORMS[form]())
    assert {name: loaded[name] for name in EXPECTED} == EXPECTED


def test_partitioned_by_a_label(load, tmp_path):
    FRAME.to_parquet(tmp_path / "stores", partition_cols=["chain"])
    loaded = load(path="stores")
    assert {name: loaded[name] for name in EXPECTED} == EXPECTED


def test_utf8_after_a_stray_byte_is_not_garbled(refusal):
    text = CLEAN.replace("008,Tesco", "008,Müller").encode().replace("Café Olé".encode(), b"Caf\xe9")
    assert "s.csv, row 2" in refusal(text)


def test_unclear_dates_in_a_column_of_the_users_own_stay_text_with_a_note(load):
    text = "store_id,chain,lat,lon,refitted\n1,A,41,-93,03/04/2024\n"
    loaded = load(text)
    assert loaded["refitted"] == ["03/04/2024"] and "date_format" in loaded.notes
    assert load(text, date_format="%d/%m/%Y")["refitted"] == [date(2024, 4, 3)]


def test_a_last_ban_that_is_only_a_state_is_no_footer(load):
    content = "state,category,start\nOhio,milk,2020-01-31\nWest Virginia,,\nSource: simulated,,\n"
    assert load(content, "bans")["state"] == ["Ohio", "West Virginia"]
