"""Exported files, read back by other libraries."""

import csv
import subprocess
import sys
from datetime import datetime

import geopandas
import openpyxl
import pandas as pd
import pyogrio
import pytest
from studies import tradearea

from tradearea.warehouse.connection import connect

FORMULAS = ["=1+1", "+1", "-A1", "@SUM(A1)", "\t=1", "\r=1"]
NAMES = [
    *FORMULAS,
    "<script>",
    "O'Neil",
    "007",
    "{=1+1}",
    "<r>a & b</r>",
    "http://example.com",
    'Café, "x"\n=1',
]
NUMBER = -0.1 - 0.2
MOVED = "S00001"


@pytest.fixture(scope="module")
def source(built, tmp_path_factory):
    """Has awkward tables, and a store that stood at latitude 1 in 2018, which the model `old` uses."""
    study = built.copy(tmp_path_factory.mktemp("export") / "study")
    with connect(study.warehouse) as db:
        db.execute('create table names as select unnest(?) as "=name", ?::double as number', [NAMES, NUMBER])
        db.execute(
            f"""
            create view kinds as select 7::hugeint as fid, 1.5::decimal(4, 1) as geom, true as yes, ['a', 'b'] as list,
                date '2020-02-29' as day, date '1850-01-01' as early, 'inf'::double as huge,
                12345678901234567 as long, null::double as blank, 41.5 as lat, -93.5 as lon;
            create view too_long as from range(1048576);
            create view too_wide as select repeat('x', 32768) as essay;
            create view broken as select if(range < 5000, range, error('no')) as n from range(6000);
            update stores set period = 2019;
            update model_stores set period = '2019';
            insert into stores select * replace (2018 as period, 1 as lat) from stores where store_id = '{MOVED}';
            insert into model_stores (model, store_id, period) values ('old', '{MOVED}', '2018');
            create or replace table mergers as from (values ('a', 'baseline'), ('b', 'old')) as t (merger, model);
            create table visits as from (
                values ('{MOVED}', 2018, 'old', 'b'), ('lost', 2019, 'old', 'a'), ('{MOVED}', 2019, 'baseline', 'a')
            ) as t (store_id, period, model, merger);
            create view by_period as select store_id, period from visits;
            create view by_model as select store_id, model from visits;
            create view by_merger as select store_id, merger from visits;
            create view by_store as select store_id from visits;
            create view nobody as select store_id from visits where false;
            """
        )
    return study


def export(study, table, file, *options, expect=0):
    result = tradearea("export", study.folder, table, file, *options)
    assert (result.code, result.out) == (expect, ""), result.err
    return result.err


def csv_rows(file):
    with file.open(newline="", encoding="utf-8") as text:
        return list(csv.reader(text))


READERS = {
    "csv": lambda file: pd.read_csv(file, dtype={"tract_id": str}),
    "parquet": pd.read_parquet,
    "xlsx": lambda file: pd.read_excel(file, dtype={"tract_id": object}, engine="openpyxl"),
    "gpkg": lambda file: pyogrio.read_dataframe(file, read_geometry=False),
}


@pytest.mark.parametrize("ending", READERS)
def test_a_table_comes_back_as_it_was(source, tmp_path, ending):
    file = tmp_path / f"O'Neil's [1].{ending.upper()}"
    file.write_text("an earlier export")
    assert "apostrophe" not in export(source, "TRACTS", file)
    assert list(tmp_path.iterdir()) == [file]
    exactness = {"rtol": 1e-15, "atol": 0} if ending == "xlsx" else {"check_exact": True}
    found = READERS[ending](file.rename(tmp_path / f"plain.{ending}"))
    pd.testing.assert_frame_equal(found, source.sql("from tracts"), check_dtype=False, **exactness)


def test_csv_does_not_run_a_name_as_a_formula(source, tmp_path):
    file = tmp_path / "names.csv"
    assert f"{len(FORMULAS) + 1} cells" in export(source, "names", file)
    guarded = [["'" * (name in FORMULAS) + name, repr(NUMBER)] for name in NAMES]
    assert csv_rows(file) == [["'=name", "number"], *guarded]

    assert "apostrophe" not in export(source, "names", file, "--raw")
    assert csv_rows(file) == [["=name", "number"], *([name, repr(NUMBER)] for name in NAMES)]


def test_excel_keeps_text_as_text(source, tmp_path):
    export(source, "names", tmp_path / "names.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "names.xlsx")["names"]["A"]
    assert [openpyxl.utils.escape.unescape(cell.value) for cell in cells] == ["=name", *NAMES]
    assert {(cell.data_type, cell.number_format, cell.hyperlink) for cell in cells} == {("s", "@", None)}


def test_other_types(source, tmp_path):
    export(source, "kinds", tmp_path / "kinds.xlsx")
    _, row = openpyxl.load_workbook(tmp_path / "kinds.xlsx").active.values
    day = datetime(2020, 2, 29)
    assert row == (7, 1.5, True, "[a, b]", day, "1850-01-01", "inf", "12345678901234567", None, 41.5, -93.5)

    export(source, "kinds", tmp_path / "kinds.gpkg")
    layer = geopandas.read_file(tmp_path / "kinds.gpkg")
    assert layer.loc[0, ["fid", "geom", "list", "long"]].tolist() == [7, 1.5, "[a, b]", 12345678901234567]
    assert (layer.crs.to_epsg(), layer.geometry.x[0], layer.geometry.y[0]) == (4326, -93.5, 41.5)


@pytest.mark.parametrize("table", ["by_period", "by_model", "by_merger", "by_store"])
def test_a_store_that_moved_is_placed_once_and_in_the_right_period(source, tmp_path, table):
    assert "No point for 1 row " in export(source, table, tmp_path / "points.gpkg")
    layer = geopandas.read_file(tmp_path / "points.gpkg", layer=table)
    now = source.value(f"select lat from stores where store_id = '{MOVED}' and period = 2019")
    assert layer["store_id"].tolist() == [MOVED, "lost", MOVED]
    assert layer.geometry[1] is None
    assert layer.geometry.y[[0, 2]].tolist() == [now if table == "by_store" else 1, now]


def test_tracts_are_looked_up(source, tmp_path):
    export(source, "model_tracts", tmp_path / "points.gpkg")
    layer = geopandas.read_file(tmp_path / "points.gpkg")
    assert layer["tract_id"].tolist() == source.sql("from model_tracts")["tract_id"].tolist()
    places = source.sql("from tracts").set_index("tract_id").loc[layer["tract_id"], ["lon", "lat"]]
    assert (layer.get_coordinates().to_numpy() == places.to_numpy()).all()


def test_a_table_with_no_location_has_attributes_only(source, tmp_path):
    assert "no location" in export(source, "names", tmp_path / "names.gpkg")
    assert pyogrio.list_layers(tmp_path / "names.gpkg").tolist() == [["names", None]]
    assert pyogrio.read_dataframe(tmp_path / "names.gpkg")["=name"].tolist() == NAMES


@pytest.mark.parametrize("ending", READERS)
def test_an_empty_table_keeps_its_columns(source, tmp_path, ending):
    export(source, "nobody", tmp_path / f"nobody.{ending}")
    assert READERS[ending](tmp_path / f"nobody.{ending}").to_dict("list") == {"store_id": []}


@pytest.mark.parametrize(
    ("table", "file", "words"),
    [
        ("estimats", "old.csv", 'Did you mean "estimates"?'),
        ("fits", "new.json", ".csv, .parquet, .xlsx, .gpkg"),
        ("fits", "missing/new.csv", "there is no folder"),
        ("fits", "folder.csv", "is a folder"),
        ("too_long", "new.xlsx", "1,048,576 rows, and an Excel sheet holds 1,048,575. Export it to .parquet"),
        ("too_wide", "new.xlsx", "32,768 characters in its column essay"),
        ("broken", "old.csv", "cannot be written"),
    ],
)
def test_a_refusal_leaves_the_folder_as_it_was(source, tmp_path, table, file, words):
    (tmp_path / "old.csv").write_text("kept")
    (tmp_path / "folder.csv").mkdir()
    assert words in export(source, table, tmp_path / file, expect=2)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["folder.csv", "old.csv"]
    assert (tmp_path / "old.csv").read_text() == "kept"


def test_the_studys_own_files_are_safe(study, tmp_path):
    def contents():
        return {file: file.read_bytes() for file in study.folder.iterdir() if file.is_file()}

    (tmp_path / "link").symlink_to(study.folder)
    before = contents()
    for name, words in {
        "warehouse.duckdb": "is the study's warehouse",
        "tradearea.toml": "is the study file",
        "tracts.csv": "one of the study's tracts files",
        "../link/stores.csv": "one of the study's stores files",
        "stores_out.csv": "the next run would read it",
    }.items():
        assert words in export(study, "fits", study.folder / name, expect=2)
    assert contents() == before

    study.set("not [ toml")
    export(study, "fits", study.folder / "tracts.csv", expect=2)
    export(study, "fits", study.folder / "fits.csv")


def test_a_fit_that_did_not_converge_is_warned_of(study, tmp_path):
    assert "converge" not in export(study, "store_fit", tmp_path / "fit.csv")
    with connect(study.warehouse) as db:
        db.execute("update fits set converged = false")
    assert "baseline did not converge" in export(study, "store_fit", tmp_path / "fit.csv")


def test_dagster_is_not_imported(source, tmp_path):
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "tradearea",
        "export",
        source.folder,
        "stores",
        "s.gpkg",
    ]
    imports = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    assert "pyogrio" in imports
    assert "dagster" not in imports
    assert (tmp_path / "s.gpkg").is_file()
