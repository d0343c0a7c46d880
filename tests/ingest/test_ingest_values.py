"""Numbers, dates, ids and labels as people spell them, and the settings that change them."""

from datetime import date

import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from tradearea.ingest.values import Numbers


def stores(delimiter=",", **columns):
    rows = [["store_id", "chain", "lat", "lon", *columns]]
    rows += [[i, "A", 41, -93, *row] for i, row in enumerate(zip(*columns.values(), strict=True))]
    return "".join(delimiter.join(f'"{cell}"' for cell in row) + "\n" for row in rows)


def test_numbers(load):
    spelt = {"$1,234.50": 1234.5, "1 000": 1000, "(5)": -5, "\u22122": -2, "12%": 0.12, "1e3": 1000, " 7 ": 7}
    spelt |= dict.fromkeys(["", "NA", ".", "-", "-666666666"])
    assert load(stores(profit=spelt))["profit"] == list(spelt.values())


@given(st.integers(-1500, 1500), st.sampled_from(["", ".5", ".25", ".007", ".120", ".1234"]))
def test_a_currency_sign_changes_no_reading(whole, fraction):
    plain, dressed = (Numbers(pd.Series([f"{sign}{whole}{fraction}"])) for sign in ("", "$"))
    assert plain.by_mark["."][0] == float(f"{whole}{fraction}")
    assert all(plain.by_mark[mark].equals(dressed.by_mark[mark]) for mark in ".,")


def test_decimal_commas(load, refusal):
    assert load(stores(";", revenue=["1.234,5", "2,5", "3.000"]))["revenue"] == [1234.5, 2.5, 3000]
    unclear = stores(";", revenue=["1.234", "5"])
    assert 'row 2: revenue is "1.234", which could have a decimal mark' in refusal(unclear)
    assert load(unclear, decimal=",")["revenue"] == [1234, 5]
    assert load(unclear, decimal=".")["revenue"] == [1.234, 5]
    assert 'row 4: revenue is "2,5"' in refusal(stores(revenue=["1.5", "3.25", "2,5"]))


def test_dates(load):
    spelt = [
        "2024-03-04",
        "2024-03-04T10:00:00Z",
        "20240304",
        "4 March 2024",
        "Mar 4, 2024",
        "04-Mar-24",
        "45355",
    ]
    partial = {"20249999.0": date(2024, 1, 1), "20240599": date(2024, 5, 1), "June 2024": date(2024, 6, 1)}
    loaded = load(stores(opened=[*spelt, *partial, "NA"], closed=[""] * 11))
    assert loaded["opened"] == [*[date(2024, 3, 4)] * 7, *partial.values(), None]
    assert (loaded["closed"], loaded.types["closed"]) == ([None] * 11, "DATE")


def test_day_and_month_are_never_guessed(load, refusal):
    assert load(stores(opened=["03/04/2024", "13/04/2024"]))["opened"][0] == date(2024, 4, 3)
    assert load(stores(opened=["03/04/2024", "04/13/2024"]))["opened"][0] == date(2024, 3, 4)
    assert 'date_format = "%d/%m/%Y"' in refusal(stores(opened=["03/04/2024"]))
    assert load(stores(opened=["03/04/2024"]), date_format="%d/%m/%Y")["opened"] == [date(2024, 4, 3)]
    assert "other way round" in refusal(stores(opened=["13/04/2024", "04/13/2024"]))
    assert 'row 2: opened is "soon", which is not a date' in refusal(stores(opened=["soon"]))


def test_other_columns_get_the_type_of_their_values(load):
    columns = {"zip": ["00501", "12345"], "mall_id": [1, 2], "tills": [3, ""], "fuel": ["Yes", "no"]}
    loaded = load(
        stores(**columns, code=[1, 2], region=["NA", "EU"]), types={"code": "text", "region": "text"}
    )
    assert (loaded["zip"], loaded["mall_id"], loaded["code"]) == (["00501", "12345"], ["1", "2"], ["1", "2"])
    assert (loaded["tills"], loaded["fuel"], loaded["region"]) == ([3, None], [True, False], ["NA", "EU"])


def test_a_word_among_the_numbers_of_another_column_gets_a_note(load):
    text = stores(tills=[*range(9), "many"])
    assert 's.csv, row 11: tills is "many", so the column was read as text' in load(text).notes
    loaded = load(text, missing={"tills": "many"})
    assert (loaded["tills"], loaded.notes) == ([*range(9), None], "")


def test_ids(load, refusal):
    def tracts(*ids):
        return "tract_id,lat,lon,population\n" + "".join(f"{id_},1,2,3\n" for id_ in ids)

    assert load(tracts("01", "1", "NA", '="002"'), "tracts")["tract_id"] == ["01", "1", "NA", "002"]
    assert "digits = { tract_id = 11 }" in refusal(tracts("1001020100.0"), "tracts")
    assert load(tracts("1001020100.0"), "tracts", digits={"tract_id": 11})["tract_id"] == ["01001020100"]
    assert "a spreadsheet has rounded" in refusal(tracts("1.9001E+10"), "tracts")


def test_distances(load):
    loaded = load("tract_id,store_id,minutes\n01,02,3.5\n", "distances", columns={"distance": "minutes"})
    assert (loaded["tract_id"], loaded["store_id"], loaded["distance"]) == (["01"], ["02"], [3.5])


def test_spellings_of_a_label_are_unified(load):
    loaded = load(stores(owner=["Tesco", "TESCO ", "Tesco", "Asda", " "]))
    assert loaded["owner"] == ["Tesco", "Tesco", "Tesco", "Asda", None]
    assert '"TESCO" was read as "Tesco"' in loaded.notes


def test_missing_and_fill(load):
    text = stores(
        **{"Sq Ft": [10, 20, 90, "0.0", 100, "?"]},
        format=list("aaaabc"),
        parking=["", 1, 1, 1, 1, 1],
        closed=["99999999.0"] * 6,
    )
    loaded = load(
        text,
        columns={"size": "Sq Ft"},
        missing={"size": [0, "?"], "closed": 99999999},
        fill={"size": "format_median", "parking": 0},
    )
    assert loaded["size"] == [10, 20, 90, 20, 100, 55]
    assert (loaded["parking"][0], loaded["closed"]) == (0, [None] * 6)
    assert "size was blank in 2 of the stores" in loaded.notes


def test_compute_and_where(load):
    loaded = load(
        stores(**{"Sq Ft": [1000, 2000, 3000, 4000]}, format=["club", "drug", "", "grocery"]),
        columns={"size": "Sq Ft"},
        compute={"size": '"Sq Ft" / 1000', "twice": "size * 2", "club": "format = 'club'"},
        where="format <> 'drug' and owner = 'A' -- no pharmacies",
    )
    assert (loaded["size"], loaded["twice"], loaded["club"]) == ([1, 4], [2, 8], [True, False])
    assert "also dropped 1 of the stores" in loaded.notes


def test_the_remedy_for_yearly_files_works(load, refusal, tmp_path):
    for year in (2018, 2019):
        (tmp_path / f"s_{year}.csv").write_text(stores(revenue=[year]))
    period = "regexp_extract(source_file, '[0-9]{4}')"
    assert period in refusal(path="s_*.csv")
    assert load(path="s_*.csv", compute={"period": period})["period"] == [2018, 2019]
