"""Cells that could be misread: Census codes, codes for "unknown", and dates."""

from datetime import date, timedelta

import pandas as pd
import pytest


def tracts(values, header="tract_id", column="rent"):
    rows = "".join(f'{i + 1},{900 + i},41.{i},-93,"{value}"\n' for i, value in enumerate(values))
    return {"content": f"{header},population,lat,lon,{column}\n{rows}", "name": "tracts"}


def sales(values, header="date"):
    rows = "".join(f"1,{value},7,1,2.5\n" for value in values)
    content = f"store_id,{header},product_id,quantity,spend\n{rows}"
    return {"content": content, "name": "scanner", "columns": {"date": header}}


def stores(column, values):
    rows = "".join(f"{i},A,41,-93,{value}\n" for i, value in enumerate(values))
    return f"store_id,chain,lat,lon,{column}\n{rows}"


@pytest.mark.parametrize("header", ["tract_id", "GEOID", "GEO_ID"])
@pytest.mark.parametrize("column", ["income", "rent"])
def test_census_codes_under_any_header(load, header, column):
    written = ["2,500-", "250,000+", "N", "(X)", "median-", "-6.67E+08", "-666666688", "41000"]
    found = load(**tracts(written, header, column))
    assert found[column] == [2500, 250_000, None, None, None, None, None, 41_000]
    assert f'row 2: {column} is "2,500-"' in found.notes


def test_what_only_looks_like_a_census_code_is_left_alone(load):
    assert load(**tracts(["35-", "12-", "8"]))["rent"] == [-35, -12, 8]
    assert load(**tracts(["N", "S", "N"]))["rent"] == ["N", "S", "N"]
    assert load(stores("lanes", ["1", "2", "3+"]))["lanes"] == ["1", "2", "3+"]
    assert load(stores("profit", ["35-", "8"]))["profit"] == [-35, 8]


@pytest.mark.parametrize(
    ("written", "date_format", "meant"),
    [
        (1114, "weeks since 1979-08-27", date(2001, 1, 1)),
        (21915, "days since 1960-01-01", date(2020, 1, 1)),
        (18262, "days since 1970-01-01", date(2020, 1, 1)),
        (720, "months since 1960-01-01", date(2020, 1, 1)),
        (1577836800, "seconds since 1970-01-01", date(2020, 1, 1)),
        (202410, "%G%V", date.fromisocalendar(2024, 10, 1)),
    ],
)
def test_a_count_is_refused_with_the_setting_that_reads_it(load, refusal, written, date_format, meant):
    message = refusal(**sales([written]))
    assert "row 2" in message
    assert "not a plausible date" in message
    assert f'"{date_format}"' in message
    assert load(**sales([written]), date_format=date_format)["date"] == [meant]


def test_numbers_that_are_dates_and_those_that_are_not(load, refusal):
    found = load(**sales([45292, 20240102, "2024-W02"]))
    assert (found["date"], found.notes) == ([date(2024, 1, day) for day in (1, 2, 8)], "")
    assert "not a plausible date" in refusal(**sales([2001, 2002], "WEEK"))
    assert "not a plausible date" in refusal(**sales([1, 2, 3]))
    assert "week or a month" in refusal(**sales(["2024-01", "2024-02"], "week"))
    assert "read as a year" in load(**sales(range(1960, 1968))).notes
    assert "not a plausible date" in refusal(stores("opened", [21915]))
    assert load(stores("opened", [1887]))["opened"] == [date(1887, 1, 1)]
    assert load(stores("closed", ["9999-12-31"]))["closed"] == [date.max]


QUARTER = [date(2024, 1, 1) + timedelta(days=n) for n in range(91)]


def swap(day):
    return date(day.year, day.day, day.month) if day.day <= 12 else day


@pytest.mark.parametrize("order", ["%d/%m/%Y", "%m/%d/%y"])
@pytest.mark.parametrize(
    "converted", [str, lambda day: (day - date(1899, 12, 30)).days], ids=["iso", "serial"]
)
def test_half_converted_dates_are_refused(refusal, order, converted):
    written = [converted(swap(day)) if day.day <= 12 else day.strftime(order) for day in QUARTER]
    assert "day and month swapped" in refusal(**sales(written))


def test_swapped_dates_in_one_format_get_a_warning(load, tmp_path):
    assert "swapped" in load(**sales(sorted(map(swap, QUARTER)))).notes
    lines = {"store_id": "1", "product_id": "7", "quantity": 1, "spend": 2.5}
    year = [swap(day) for day in pd.date_range("2024-01-01", "2024-12-31").date]
    pd.DataFrame({"date": year, **lines}).to_parquet(tmp_path / "s.parquet")
    assert "swapped" in load(name="scanner", path="s.parquet").notes


def test_sound_dates_get_no_warning(load):
    mixed = [day if day.month == 1 else day.strftime("%d/%m/%Y") for day in QUARTER]
    for written, meant in ((mixed, QUARTER), (QUARTER[::-7], QUARTER[::-7])):
        found = load(**sales(written))
        assert (found["date"], found.notes) == (meant, "")


def test_a_code_in_our_own_column_is_named_with_its_remedy(load):
    content = stores("size", [21_000, 999_999, 48_000, 35_500])
    assert "row 3: size is 999999" in load(content).notes
    assert "missing = { size = [999999] }" in load(content).notes
    assert load(content, missing={"size": [999_999]}).notes == ""
    assert load(content, where="size < 500000").notes == ""


def test_a_code_is_noticed_before_compute_hides_it(load):
    content = stores("area", [2100, 99_999, 4800, 3550])
    assert load(content).notes == ""
    assert "area is 99999" in load(content, compute={"size": "area * 10.764"}).notes
    assert load(content, compute={"size": "nullif(area, 99999) * 10.764"}).notes == ""
