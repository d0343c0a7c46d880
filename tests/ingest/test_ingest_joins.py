"""Inputs joined from several files. The census tables are simulated, in the Census Bureau's layout."""

import zipfile

import pytest

from tradearea.study.files import input_files
from tradearea.study.loading import load_study

CENTRES = "GEOID,lat,lon\n01001020100,32.1,-86.1\n01001020200,32.2,-86.2\n19153000100,41.6,-93.6\n"
IDS = ["01001020100", "01001020200", "19153000100"]
BOTH = {"population": "B01003_001E", "income": "B19301_001E"}
MAIN = "tract_id,population,lat,lon\n" + "".join(f"{tract},10,32.5,-86\n" for tract in IDS)
STORES = "store_id,chain,lat,lon\n1,Alder,41,-93\n2,Birch,42,-93\n"


def census(code, values):
    rows = [f'"1400000US{tract}","Tract {tract} of {code}","{value}",\n' for tract, value in values.items()]
    return (
        f'\ufeff"GEO_ID","NAME","{code}",\n"Geography","Geographic Area Name","Estimate!!Total",\n'
        + "".join(rows)
    )


POPULATION = census("B01003_001E", dict(zip(IDS, (1900, 2100, 3300), strict=True)))
INCOME = census("B19301_001E", dict(zip(IDS[::-1], (41000, -666666666, 29000), strict=True)))


@pytest.fixture
def write(tmp_path):
    def run(**files):
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")

    return run


def assert_whole(loaded):
    assert loaded["tract_id"] == IDS
    assert loaded["population"] == [1900, 2100, 3300]
    assert loaded["income"] == [29000, None, 41000]
    assert loaded["lat"] == [32.1, 32.2, 41.6]
    assert not [name for name in loaded if name.startswith("_")]


def test_census_tables_are_joined_as_the_study_says(load, write):
    write(people=POPULATION, income=INCOME)
    join = [
        {"path": "people.csv", "columns": {"population": "B01003_001E"}},
        {"path": "income.csv", "columns": {"income": "B19301_001E"}},
    ]
    loaded = load(CENTRES, "tracts", join=join, compute={"total": "population * income"})
    assert_whole(loaded)
    assert loaded["total"] == [1900 * 29000, None, 3300 * 41000]
    assert loaded.notes == ""


def test_files_that_share_only_the_id_are_joined_unasked(load, write, tmp_path):
    header, alabama, iowa = CENTRES[:14], CENTRES[14:60], CENTRES[60:]
    write(
        a=header + alabama,
        b=header + iowa,
        income=INCOME,
        **{"B-Column-Metadata": "Column Name,Label\na,b\n"},
    )
    with zipfile.ZipFile(tmp_path / "people.zip", "w") as archive:
        archive.writestr("B01003-Data.csv", POPULATION)
        archive.writestr("B01003-Table-Notes.txt", "Total population")
    loaded = load(name="tracts", path=".", columns=BOTH)
    assert_whole(loaded)
    assert set(loaded["source_file"]) == {"people.zip/B01003-Data.csv"}
    assert "income.csv shares only the id" in loaded.notes


def test_files_that_share_more_are_pointed_to_join(refusal, write):
    write(a=MAIN, b="tract_id,lat,income\n01001020100,32.5,5\n")
    assert "[[inputs.tracts.join]]" in refusal(name="tracts", path="*.csv")


def test_a_second_header_without_names_and_open_ended_values(load, write):
    write(
        j='GEO_ID,median\nGeography,Estimate\n1400000US01001020100,"2,500-"\n1400000US01001020200,"250,000+"\n'
    )
    loaded = load(MAIN, "tracts", join={"path": "j.csv", "decimal": "."})
    assert loaded["median"] == [2500, 250000, None]
    assert "read as their bound" in loaded.notes


def test_unmatched_rows_are_counted_and_repeats_add_none(load, write):
    write(j="tract_id,income,population\n01001020100,5,10\n01001020100,5,10\n77,-1,\n78,6,\n")
    loaded = load(MAIN, "tracts", join=[{"path": "j.csv"}])
    assert (loaded["income"], loaded["population"]) == ([5, None, None], [10, 10, 10])
    assert "j.csv has no row for 2 of the tracts" in loaded.notes
    assert "2 rows of j.csv matched none" in loaded.notes


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (
            "01001020100,5\n01001020100,6",
            ['j.csv, row 3: tract_id 01001020100 has income "6', "j.csv, row 2"],
        ),
        (
            "19153000100,5\n1001020100,6",
            ["j.csv, row 3", "digits = { tract_id = 11 }  under [inputs.tracts.join]"],
        ),
        ("1001020100.0,5", ["j.csv, row 2", "digits = { tract_id = 11 }  under [inputs.tracts.join]"]),
        ("19153000100,5\n01001020100,lots", ['j.csv, row 3: income is "lots"']),
        ("19153000100,5\n01001020100,-9", ["j.csv, row 3: income is -9", "[inputs.tracts.join]"]),
        ("19153000100,5\n,6", ["j.csv, row 3: tract_id is blank"]),
        ("A,5", ["no tract_id matches", '"A" in j.csv, row 2']),
    ],
)
def test_faults_name_the_joined_files_own_row(refusal, write, rows, expected):
    write(j=f"tract_id,income\n{rows}\n")
    message = refusal(MAIN, "tracts", join=[{"path": "j.csv"}])
    assert [part for part in expected if part not in message] == [], message


def test_zeros_lost_in_the_main_file_and_the_remedy(load, refusal, write):
    write(j="tract_id,income\n01001020200,5\n")
    short, join = MAIN.replace("\n0", "\n"), [{"path": "j.csv"}]
    message = refusal(short, "tracts", join=join)
    assert message.startswith("s.csv, row 3") and message.endswith("under [inputs.tracts].")
    assert load(short, "tracts", join=join, digits={"tract_id": 11})["income"] == [None, 5, None]


def test_a_column_that_two_files_give_differently(load, refusal, write):
    write(j="tract_id,income\n19153000100,4\n01001020100,5\n", k="tract_id,income\n01001020100,6\n")
    message = refusal(MAIN, "tracts", join=[{"path": "j.csv"}, {"path": "k.csv"}])
    assert 'k.csv, row 2: tract_id 01001020100 has income "6.0", but "5.0" in j.csv, row 3' in message
    loaded = load(
        MAIN, "tracts", join=[{"path": "j.csv"}, {"path": "k.csv", "columns": {"other_income": "income"}}]
    )
    assert (loaded["income"], loaded["other_income"]) == ([5, None, 4], [6, None, None])


def test_a_bad_value_that_where_drops_does_not_stop_the_run(load, write):
    write(j="tract_id,income\n19153000100,4\n01001020100,-5\n")
    assert load(MAIN, "tracts", join=[{"path": "j.csv"}], where="income > 0")["tract_id"] == IDS[2:]


def test_periods(load, write):
    write(
        sales="store_id,period,revenue\n1,2018,10\n1,2019,11\n2,2018,20\n2,2019,21\n",
        s2018=STORES,
        s2019=STORES,
    )
    join, compute = [{"path": "sales.csv"}], {"period": "regexp_extract(source_file, '[0-9]{4}')"}
    for loaded in (load(STORES, join=join), load(path="s20*.csv", join=join, compute=compute)):
        rows = sorted(zip(loaded["store_id"], loaded["period"], loaded["revenue"], strict=True))
        assert rows == [("1", 2018, 10), ("1", 2019, 11), ("2", 2018, 20), ("2", 2019, 21)]


def test_a_computed_id_is_joined_on(load, write):
    write(j=CENTRES)
    text = "state,county,tract,population\n01,001,020200,7\n"
    loaded = load(text, "tracts", join=[{"path": "j.csv"}], compute={"tract_id": "state || county || tract"})
    assert (loaded["tract_id"], loaded["lat"]) == (["01001020200"], [32.2])


def test_joined_files_and_shapefile_parts_are_input_files(tmp_path):
    names = ["t.csv", "shapes.shp", "shapes.dbf", "shapes.prj"]
    for name in [*names, "other.csv"]:
        (tmp_path / name).touch()
    (tmp_path / "tradearea.toml").write_text(
        '[inputs.tracts]\npath = "t.csv"\n[[inputs.tracts.join]]\npath = "shapes.shp"\n'
    )
    assert [file.name for file in input_files(load_study(tmp_path), "tracts")] == names
