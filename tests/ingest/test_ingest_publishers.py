"""Files in their publishers' layouts. The places, stores and figures are made up."""

import gzip
import io
import json
import tarfile

import pytest

from tradearea.errors import InputError
from tradearea.study.columns_used import column_is_used
from tradearea.study.inputs import INPUTS
from tradearea.study.loading import validated
from tradearea.study.schema import Study

IDS = ["01001020100", "01001020201", "01003000100"]
CENTRES = "tract_id,lat,lon\n" + "".join(f"{tract},32.{i},-86\n" for i, tract in enumerate(IDS))
TRACTS = "tract_id,population,lat,lon\n" + "".join(f"{t},{i + 1}00,32.{i},-86\n" for i, t in enumerate(IDS))
STORES = "store_id,chain,lat,lon,revenue\n1,Alder,41,-93,150\n2,Birch,42,-93,250\n"
LONG = "GEOID,NAME,variable,estimate,moe\n" + "".join(
    f"{tract},x,B01003_001,{i + 1}00,1\n{tract},x,B19301_001,{i + 1}000,2\n" for i, tract in enumerate(IDS)
)


@pytest.fixture
def join(tmp_path):
    def run(text, **settings):
        (tmp_path / "j.csv").write_text(text)
        return [{"path": "j.csv", **settings}]

    return run


def only_ours(name):
    return name in INPUTS["stores"].columns and name != "opened"


@pytest.mark.parametrize(
    ("header", "row", "ids"),
    [
        (
            "Store_Name,Longitude,Latitude,Address,Zip5,Zip4,County,",
            "{},-72.5,42.5,1 Elm St,01364,,ASH",
            ["2", "3"],
        ),
        ("X,Y,Record_ID,Store_Name,Zip4,Latitude,Longitude", "-8e6,5e6,7{1},{0},,42.5,-72.5", ["70", "71"]),
        ("Record ID,Store Name,Zip4,Latitude,Longitude,End Date", "7{1},{0}, ,42.5,-72.5, ", ["70", "71"]),
    ],
)
def test_snap_lists(load, header, row, ids):
    text = "\n".join([header, row.format("ALDER 12", 0), row.format("Birch", 1)])
    loaded = load(text, compute={"chain": "store_name"})
    assert (loaded["store_id"], loaded["chain"]) == (ids, ["ALDER 12", "Birch"])
    assert (loaded["lat"], loaded["lon"], loaded.notes) == ([42.5] * 2, [-72.5] * 2, "")


def test_a_snap_store_that_was_authorised_twice(load, refusal):
    text = (
        "Record ID,Store Name,Latitude,Longitude,Authorization Date,End Date\n"
        "7,Alder,42,-72,01/15/2001,03/20/2010\n7,Alder,42,-72,06/25/2012, \n"
    )
    where = refusal(text, compute={"chain": "store_name"}).split('where = "')[1].split('"')[0]
    assert load(text, compute={"chain": "store_name"}, where=where)["source_row"] == [3]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_the_census_api(load, join, encoding):
    rows = [["B01003_001E", "B19301_001E", "state", "county", "tract"]]
    rows += [
        ["10", income, t[:2], t[2:5], t[5:]] for t, income in zip(IDS, ("5", None, "-666666666"), strict=True)
    ]
    columns = {"population": "B01003_001E", "income": "B19301_001E"}
    loaded = load(json.dumps(rows).encode(encoding), "tracts", "a.json", columns=columns, join=join(CENTRES))
    assert (loaded["tract_id"], loaded["income"], loaded.notes) == (IDS, [5, None, None], "")


def test_json_records(load):
    text = '[{"store_id": 12345678901234567890, "chain": "A", "lat": 41.5, "lon": -93}]'
    assert load(text, path="s.json")["store_id"] == ["12345678901234567890"]


@pytest.mark.parametrize(
    "parts",
    [
        "STATEFP,COUNTYFP,TRACTCE\n01,001,020100\n01,001,020201\n01,003,000100",
        "STATEA,COUNTYA,TRACTA\n1,1,20100\n1,1,20201\n1,3,100",
        "State FIPS,County FIPS,Tract\n1,1,201\n1,1,202.01\n1,3,1",
    ],
)
def test_tract_ids_in_parts(load, join, parts):
    assert load(parts, "tracts", join=join(TRACTS))["tract_id"] == IDS


def test_a_tract_number_that_could_be_two_tracts(refusal):
    assert "tract 1.01" in refusal("state,county,tract,population,lat,lon\n1,1,101,5,32,-86\n", "tracts")


def test_gazetteer_points_are_used_only_if_there_are_no_others(load, join):
    text = "USPS\tGEOID\tPOP10\tINTPTLAT\tINTPTLONG     \n" + "".join(
        f"AL\t{t}\t7\t 33.5\t-87.5   \n" for t in IDS
    )
    loaded = load(text, "tracts")
    assert (loaded["population"], loaded["lat"], loaded["lon"]) == ([7] * 3, [33.5] * 3, [-87.5] * 3)
    assert load(TRACTS, "tracts", join=join(text))["lon"] == [-86] * 3


def test_a_join_computes_and_filters_its_own_rows(load, join):
    text = "code,year,total\n" + "".join(f"T{t},{year},{year}\n" for t in IDS for year in (2018, 2019))
    compute = {"tract_id": "code[2:]", "income": "total * 2"}
    loaded = load(TRACTS, "tracts", join=join(text, compute=compute, where="year = 2019"))
    assert (loaded["income"], loaded.notes) == ([4038] * 3, "")


def test_a_key_that_a_join_does_not_take_is_named():
    content = {"inputs": {"tracts": {"path": "a", "join": [{"path": "b", "fill": {}}]}}}
    with pytest.raises(InputError, match=r'"fill" under \[inputs.tracts.join\] is not a known key'):
        validated(Study, content)


def test_long_tables(load, refusal, join):
    columns = {"population": "B01003_001", "income": "B19301_001E"}
    loaded = load(LONG, "tracts", columns=columns, join=join(CENTRES))
    assert (loaded["population"], loaded["income"]) == ([100, 200, 300], [1000, 2000, 3000])
    assert (loaded["b01003_001_moe"], loaded.notes) == ([1] * 3, "")
    bad = LONG.replace(",2000,", ",lots,")
    assert 's.csv, row 5: income (column "B19301_001E")' in refusal(
        bad, "tracts", columns=columns, join=join(CENTRES)
    )
    assert "long form" in refusal(TRACTS, "tracts", join=join(LONG, columns={"cars": "estimate"}))
    loaded = load(TRACTS, "tracts", join=join(LONG, columns={"income": "estimate"}))
    assert loaded["income"] == [1000, 2000, 3000] and "read from B19301_001" in loaded.notes
    twice = [*join(CENTRES), {"path": "s.csv", "columns": {"income": "estimate", "moe2": "moe"}}]
    loaded = load(
        LONG, "tracts", columns={"population": "estimate"}, where="variable = 'B01003_001'", join=twice
    )
    assert (loaded["population"], loaded["income"]) == ([100, 200, 300], [1000, 2000, 3000])


def test_a_long_table_with_other_headers(load, refusal, join):
    text = "tract_id,what,unit,n\n" + "".join(f"{t},Cars,count,4\n{t},Income,USD,9\n" for t in IDS)
    long = {"names": "what", "values": "n"}
    loaded = load(TRACTS, "tracts", join=join(text, long=long))
    assert (loaded["cars"], loaded["income"]) == ([4] * 3, [9] * 3)
    twice = join(f"{text}{IDS[0]},Cars,count,5\n", long=long)
    assert 'row 8: "Cars" has another value in row 2' in refusal(TRACTS, "tracts", join=twice)


def test_unmatched_rows_are_counted_after_where(load, join):
    incomes = join(f"tract_id,income\n{IDS[0]},5\n02001000100,6\n")
    notes = load(TRACTS, "tracts", join=incomes, where="tract_id like '01001%'").notes
    assert "no row for 1 of the tracts" in notes and IDS[1] in notes and "unused" not in notes


def test_a_mix_of_2010_and_2020_tracts(load, join, tmp_path):
    split = "tract_id,income\n01001020101,5\n01001020102,5\n01001020201,5\n01003000100,5\n"
    assert "mix 2010 and 2020 tracts" in load(TRACTS, "tracts", join=join(split)).notes
    assert (
        "mix" not in load(TRACTS, "tracts", join=join(f"tract_id,income\n{IDS[0]},5\n02001000100,6\n")).notes
    )
    join("tract_id,population,lat,lon\n01001020101,5,32,-86\n")
    assert "count twice" in load(name="tracts", path="*.csv").notes


@pytest.mark.parametrize(
    "footer",
    [
        '\n"In order to protect against disclosure, records have been swapped between\ndifferent areas."\n',
        "\nFigures are rounded, and so may not add up, in\nsmall\nareas, towns, cities, counties, and states.\n",
        "Source: a survey of 1,200 stores, taken in\n2019.\n",
        "\nSymbol legend:\n..,not available\n\nFootnotes:\n"
        + "".join(f"{i},Counts are rounded.\n" for i in range(150)),
        "Total,-,83,-186,400\n",
        '3,All stores,41.5,-93,"400.00"\n\nNote: rounded\n',
    ],
    ids=range(6),
)
def test_footnotes_and_totals(load, footer):
    loaded = load(STORES + footer)
    assert loaded["revenue"] == [150, 250] and "skipped" in loaded.notes


def test_what_only_looks_like_a_footer(load, refusal):
    assert load(STORES + "3,Total,43,-93,90\n")["chain"][-1] == "Total"
    products = (
        "product_id, product_group, category\nMilk, whole milk, dairy\n\nTotal, whole grain, cold cereal\n"
    )
    assert load(products, "products")["product_id"] == ["Milk", "Total"]
    assert "row 5" in refusal(STORES + "\n3,Cedar,4")
    assert "row 4" in refusal(STORES + "Note: the rest are new\n3,Cedar,43,-93,90\n")
    assert "row 4" in refusal(STORES + '"Note: the rest are new\n3,Cedar,43,-93,90\n')


def test_a_total_under_another_name_gets_a_warning(load):
    rows = "".join(f"{i},100,32,-86\n" for i in range(6))
    assert (
        "seems to be a total" in load(f"tract_id,population,lat,lon\nIowa,600,32,-86\n{rows}", "tracts").notes
    )


def test_faults_in_columns_that_nothing_uses(load, refusal, join):
    text = "store_id,chain,lat,lon,opened,note,note,state\n1,A,41,-93,7/22/2007,a,b,IA\n2,A,42,-93,11/11,c,d,IA\n"
    loaded = load(text, is_used=only_ours, join=join("store_id,state\n1,19\n2,19\n"))
    assert (loaded["opened_text"], loaded["note_2"]) == (["7/22/2007", "11/11"], ["b", "d"])
    assert (loaded["state"], loaded["other_state"]) == (["IA"] * 2, ["19"] * 2) and "opened" not in loaded
    assert "11/11" in refusal(text, is_used=only_ours, where="opened < '2010-01-01'")


def test_which_columns_a_study_uses():
    def used(**sections):
        study = validated(Study, {"models": {"m": {"utility": "distance + log(tills)"}}, **sections})
        return list(filter(column_is_used(study, "stores"), ["tills", "phone", "size", "opened", "parking"]))

    assert used() == ["tills", "size"]
    assert used(choice_sets={"open_on": "2019-01-01"}) == ["tills", "size", "opened"]


def tar_archive():
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.tsv"))
    return packed.getvalue()


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (gzip.compress(b"X\n\0\0\0\3\0\4\3\1"), "an R data file"),
        (gzip.compress(b"RDX3\nX\n\0\0\0\3"), "an R workspace"),
        (b"$FL2@(#) SPSS DATA FILE", "an SPSS data file"),
        (b"<html><body>Invalid Key</body></html>", "a web page"),
        (tar_archive(), "a tar archive"),
    ],
    ids=range(5),
)
def test_other_formats_are_named(refusal, content, name):
    assert f"s.csv is {name}" in refusal(content)


def test_json_that_is_no_table_is_named(refusal):
    assert "s.json is a JSON object" in refusal('{"class": "dataset", "value": [1, 2]}', path="s.json")


@pytest.mark.parametrize(
    "text",
    [
        STORES.replace("revenue\n", "revenue\n,,deg,deg,$\n"),
        STORES.replace("revenue", "revenue,").replace("150", "150,"),
        STORES.replace("revenue", "revenue,").replace("250", "250,"),
        STORES.replace("Alder", "Alder\0\0"),
        STORES.replace("150", "\uff11\uff15\uff10"),
        f"```\n{STORES}```\n",
    ],
    ids=range(6),
)
def test_other_ways_to_save_the_same_stores(load, text):
    loaded = load(text)
    assert (loaded["chain"], loaded["revenue"]) == (["Alder", "Birch"], [150, 250])
