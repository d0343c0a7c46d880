"""Error cells are named, and a workbook costs no more than what it holds."""

import io
import random
import zipfile
from datetime import date

import pandas as pd
import pytest
import xlsxwriter
from workbook_files import CODES, cells_of, ods, ods_of, ods_rows, xls, xlsb, xlsx, zipped

from tradearea import limits
from tradearea.ingest.unpacking import Unpacker
from tradearea.ingest.workbooks import xlsx as xlsx_reader

ROWS = [
    ["store_id", "chain", "owner", "lat", "lon", "revenue", "remark"],
    ["a", "Alder", "Holding", 41.5, -93.5, 10, "new"],
    ["b", "Alder", "Holding", 41.25, -93.25, 20, "old"],
    ["c", "Birch", "Trust", 41.75, -93.75, 30, "old"],
]
CELLS = cells_of(ROWS)
every_format = pytest.mark.parametrize("write", [xlsx, xls, xlsb, ods])


def csv(cells):
    return "\n".join(",".join(str(cells[r, c]) for c in range(7)) for r in range(4))


@every_format
def test_a_sound_workbook_has_no_warning_wherever_its_data_starts(load, write):
    loaded = load(write({(r + 2, c * 3 + 1): value for (r, c), value in CELLS.items()}))
    assert (loaded["revenue"], loaded["source_row"], loaded.notes) == ([10, 20, 30], [4, 5, 6], "")


@every_format
def test_a_failed_lookup_is_blank_with_a_warning(load, refusal, write):
    loaded = load(write(CELLS | {(1, 2): "#N/A", (2, 5): "#N/A"}))
    assert (loaded["owner"][0], loaded["revenue"][1]) == (None, None)
    assert "cell C2" in loaded.notes and "cell F3" in loaded.notes
    assert "cell A2" in refusal(write(CELLS | {(1, 0): "#N/A"}))


@every_format
def test_every_other_error_is_refused_by_cell(refusal, write):
    for i, error in enumerate(sorted(set(CODES) - {"#N/A"})):
        row = 1 + i % 3
        for column, letter in ((0, "A"), (2, "C"), (5, "F")):
            message = refusal(write(CELLS | {(row, column): error}))
            assert f'row {row + 1} (cell {letter}{row + 1}): {ROWS[0][column]} is "{error}"' in message


@every_format
def test_missing_is_a_remedy(load, refusal, write):
    content = write(CELLS | {(1, 5): "#REF!", (2, 5): "#DIV/0!"})
    assert 'missing = { revenue = ["#REF!", "#DIV/0!"] }' in refusal(content)
    loaded = load(content, missing={"revenue": ["#REF!", "#DIV/0!"]})
    assert (loaded["revenue"], loaded.notes) == ([None, None, 30], "")


@pytest.mark.parametrize("write", [xlsx, xls, xlsb, ods, csv])
def test_an_error_in_a_spare_column_is_blank_unless_the_input_uses_it(load, refusal, write):
    content = write(CELLS | {(1, 6): 1, (2, 6): 2, (3, 6): "#NUM!"})
    loaded = load(content)
    assert loaded["remark"] == [1, 2, None] and 'remark is "#NUM!"' in loaded.notes
    assert "row 4" in refusal(content, where="remark > 1")


@pytest.mark.parametrize("error", ["#SPILL!", "#CALC!", "#GETTING_DATA", "#NOVEL!"])
def test_newer_errors(load, refusal, error):
    assert "cell C3" in refusal(xlsx(CELLS | {(2, 2): error}))
    odd = {(2, 6): error, (1, 1): "A & <B>", (0, 9): "opened", (1, 9): date(2020, 2, 3)}
    loaded = load(xlsx(CELLS | odd))
    assert (loaded["chain"][0], loaded["opened"][0], loaded["remark"][1]) == (
        "A & <B>",
        date(2020, 2, 3),
        None,
    )


@pytest.mark.parametrize("error", ["#REF!", "#BEZUG!", "Err:502", "######"])
def test_errors_saved_as_text(load, refusal, error):
    text = csv(CELLS | {(2, 2): error})
    assert f'row 3: owner is "{error}"' in refusal(text)
    assert "row 2: owner" in refusal(pd.read_csv(io.StringIO(text), keep_default_na=False).to_parquet())
    assert load(text, missing={"owner": [error]})["owner"] == ["Holding", None, "Trust"]


def test_text_that_is_no_error(load):
    loaded = load(csv(CELLS | {(1, 0): "#12", (1, 1): "#1 Foods!", (2, 5): "#N/A"}))
    assert (loaded["store_id"][0], loaded["revenue"], loaded.notes) == ("#12", [10, None, 30], "")
    assert 'row 3: owner is "#N/A"' in load(csv(CELLS | {(2, 2): "#N/A"})).notes


def test_an_error_in_a_joined_file_or_a_header(load, refusal, tmp_path):
    (tmp_path / "j.xlsx").write_bytes(xlsx(cells_of([["store_id", "size"], ["a", 5], ["b", "#REF!"]])))
    message = refusal(csv(CELLS), join=[{"path": "j.xlsx"}])
    assert "j.xlsx, row 3 (cell B3)" in message and "[inputs.stores.join]" in message
    assert "cell C1: the header is #REF!" in load(xlsx(CELLS | {(0, 2): "#REF!"})).notes


def with_formula(**result):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        sheet = book.add_worksheet()
        for (r, c), value in CELLS.items():
            sheet.write(r, c, value)
        sheet.write_formula("F3", "=F2*2", **result)
    return stream.getvalue()


def test_formulas_with_no_result(load, refusal):
    bare = ods_rows(CELLS).replace(
        'office:value-type="float" office:value="20"><text:p>20</text:p>', 'table:formula="of:=1">'
    )
    for content in (xlsx(CELLS | {(2, 5): "=F2*2"}), with_formula(), ods_of(bare)):
        assert "(cell F3): revenue is a formula with no saved result" in refusal(content)
        assert load(content, missing={"revenue": ["#UNCALCULATED"]})["revenue"] == [10, None, 30]
    assert load(with_formula(value=20))["revenue"] == [10, 20, 30]


@pytest.mark.parametrize("place", [(1_048_575, 60), (1_048_575, 16_383), (2, 16_383)])
def test_a_far_space_in_xlsx_is_passed_over(load, place):
    loaded = load(xlsx(CELLS | {place: " "}))
    assert (loaded["revenue"], loaded["source_row"], loaded.notes) == ([10, 20, 30], [2, 3, 4], "")


@pytest.mark.parametrize("write", [xls, xlsb, ods])
def test_a_far_cell_in_other_formats_is_named(refusal, write):
    assert "as far as cell IV65536" in refusal(write(CELLS | {(65_535, 255): "x"}))


def test_a_diagonal_is_refused(refusal):
    assert "spreads 3,000 values" in refusal(xlsx({(i, i): 1 for i in range(3000)}))


def test_an_ods_error_saved_as_zero(refusal):
    rows = ods_rows(CELLS).replace('value="20"><text:p>20<', 'value="0"><text:p>#DIV/0!<')
    assert '(cell F3): revenue is "#DIV/0!"' in refusal(ods_of(rows))


def test_ods_repeats(load, refusal):
    row = (
        '<table:table-row table:number-rows-repeated="1000000">'
        '<table:table-cell table:number-columns-repeated="1000" {}/></table:table-row>'
    )
    assert load(ods_of(ods_rows(CELLS) + row.format("")))["revenue"] == [10, 20, 30]
    assert "unpacks to" in refusal(ods_of(ods_rows(CELLS) + row.format('office:value="1"')))
    long = ods_rows({(0, 0): "x" * 5000}).replace("-row>", '-row table:number-rows-repeated="1000000">', 1)
    assert "unpacks to" in refusal(ods_of(ods_rows(CELLS) + long))
    assert "unpacks to" in refusal(ods(CELLS | {(1, 6): '<text:s text:c="2000000000"/>'}))


def shared_xlsx(cells):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        sheet = book.add_worksheet()
        for (r, c), value in cells.items():
            sheet.write(r, c, value)
    return stream.getvalue()


@pytest.mark.parametrize("write", [shared_xlsx, xls, xlsb])
def test_a_shared_string_counts_for_each_cell(load, refusal, monkeypatch, write):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 500_000)
    monkeypatch.setattr(limits, "UNPACKED_RATIO", 1)
    assert load(write(CELLS | {(1, 6): "x" * 5000}))["revenue"] == [10, 20, 30]
    assert "unpacks to" in refusal(write(CELLS | {(r, 6): "x" * 5000 for r in range(1, 200)}))


def test_the_quick_survey_agrees_with_the_parser(tmp_path, monkeypatch):
    ordinary = [
        '<c r="{}"><v>1</v></c>',
        '<c r="{}" s="1"/>',
        '<c r="{}" s="1"></c>',
        '<c r="{}" t="s"><v>0</v></c>',
        '<c r="{}" t="inlineStr"><is><t>x</t></is></c>',
        '<c r="{}"><f>1/2</f><v>0.5</v></c>',
        '<c r="{}"><f t="shared" si="0"/><v>2</v></c>',
        '<c r="{}" t="str"><f>A1</f><v></v></c>',
    ]
    odd = [
        '<c r="{}" t="e"><v>#REF!</v></c>',
        "<c r=\"{}\" t='e'><v>#REF!</v></c>",
        '<c r="{}"><f>A1</f></c>',
        '<c r="{}"><f t="shared" si="0"/><v/></c>',
        '<c s="1" r="{}"><v>1</v></c>',
        "<c><v>1</v></c>",
    ]
    with zipfile.ZipFile(io.BytesIO(shared_xlsx(CELLS))) as archive:
        members = {name: archive.read(name).replace(b"fullCalcOnLoad", b"x") for name in archive.namelist()}
    rng, quick, file = random.Random(0), xlsx_reader.survey_plain, tmp_path / "s.xlsx"
    for extra in [None] * 10 + odd:
        kinds = rng.choices(ordinary, k=12) + [extra] * bool(extra)
        cells = "".join(
            k.format(f"{rng.choice(['A', 'Z', 'AB', 'XFD'])}{rng.randint(1, 2**20)}") for k in kinds
        )
        xml = f"<worksheet><cols><col/></cols><sheetData><row>{cells}</row></sheetData></worksheet>".encode()
        file.write_bytes(zipped(members | {"xl/worksheets/sheet1.xml": xml}))
        unpacker = Unpacker(file, file.name, tmp_path)
        monkeypatch.setattr(xlsx_reader, "survey_plain", lambda *_: None)
        with zipfile.ZipFile(file) as archive:
            parsed = xlsx_reader.Xlsx(archive, unpacker).survey("Sheet1")
        assert quick(xml, [1], True, unpacker) == (None if extra else parsed)
