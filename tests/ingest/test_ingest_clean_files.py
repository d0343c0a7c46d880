"""A clean file of lines is read by a quicker way, which must never give another table, warning or message."""

import gzip
import random
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest

from tradearea.cython_ext.cells import code_cells
from tradearea.errors import InputError
from tradearea.ingest import clean_files, loading

HEADER = ["household_id", "date", "product_id", "chain", "store_id", "quantity", "spend", "note", "points"]
CELLS = [
    *("", " ", "\xa0", "NA", "null", "n", "#N/A", "#REF!", "Err:502", "No. #4", "Total", "all", "-9", "9999"),
    *(
        "-666666666",
        "007",
        "7.0",
        "1E+11",
        '="01"',
        "1,5",
        "1.234",
        "$2",
        "(3)",
        " 4 ",
        "1e400",
        "TRUE",
        "NORTH",
    ),
    *(
        "03/04/2024",
        "2024-02-30",
        "2024-01-05 10:00",
        "45000",
        "caf\xe9",
        "cafe\u0301",
        "\ufeffh1",
        "a\0",
        "x" * 300,
    ),
    *('"', '"open', 'in"side', '"a""b"', '"a,b"', '"a\nb"', '"a\r\nb"', '"a"b', "a\rb", "\x1a"),
]
ROWS = [
    *([], [""] * 9, [" "] * 9, ["\xa0"] * 9, HEADER, ["Source: the panel"], ["Source: the panel", *[""] * 8]),
    *(["Total", *[""] * 5, "12", "", ""], ["", "", "", "", "", "packs", "$", "", ""], ["h1", "2024-01-01"]),
    *(["Geographic Area Name"] * 9, ["h1", "2024-01-01", "01", "North", "s1", "1", "2", "", "3", "extra"]),
]
SETTINGS = [
    *[{}] * 6,
    {"where": "spend > 2 and chain <> 'South'"},
    {"compute": {"spend": "spend * quantity", "half": "points / 2"}},
    {"fill": {"quantity": 1, "points": "median"}},
    {"missing": {"points": [-9, "n"], "note": ["b"]}, "digits": {"product_id": 4}},
    {"types": {"points": "text", "note": "number"}, "is_used": lambda name: False},
    {"columns": {"store_id": "note"}, "quoted": False},
]


def lines(rng, n):
    return [
        [
            f"h{rng.randrange(n)}",
            f"2024-01-{rng.randrange(1, 29):02}",
            f"{rng.randrange(20):02}",
            rng.choice(["North", "South", "O'Neil"]),
            rng.choice(["s1", "s2", ""]),
            str(rng.randrange(1, 4)),
            f"{rng.uniform(1, 9):.2f}",
            rng.choice("abc"),
            str(rng.randrange(50)),
        ]
        for _ in range(n)
    ]


def written(rows, delimiter=",", newline="\n", quote="", end=None):
    text = newline.join(delimiter.join(f"{quote}{cell}{quote}" for cell in row) for row in rows)
    return text + (newline if end is None else end)


@pytest.fixture
def both_ways(load, monkeypatch):
    """Asserts that the two ways agree, and returns whether the quick one was taken."""
    monkeypatch.setattr(clean_files, "BLOCK_BYTES", 700)
    quick, write_typed = [], loading.write_typed

    def watched(columns, *others):
        quick.append(all(column.clean for column in columns.values()))
        write_typed(columns, *others)

    def outcome(content, **settings):
        try:
            found = load(content, "purchases", **settings)
        except InputError as error:
            return str(error)
        return list(found.items()), found.types, found.notes

    def compare(content, **settings):
        quick.clear()
        with monkeypatch.context() as patch:
            patch.setattr(loading, "write_typed", watched)
            found = outcome(content, **settings)
        with monkeypatch.context() as patch:
            patch.setattr(loading, "read_clean", lambda *_: None)
            assert found == outcome(content, **settings), (content, settings)
        return quick == [True]

    return compare


def test_ordinary_files_are_read_the_quick_way(both_ways):
    rows = [HEADER, *lines(random.Random(0), 600)]
    rows[300][7] = "caf\xe9 #2"
    for content in (
        written(rows, newline="\r\n", quote='"').encode("utf-8-sig"),
        written([["Purchases"], [], *rows], "\t", end="\n\n\n").encode("cp1252"),
        gzip.compress(written(rows, ";", end="").replace(".", ",").encode()),
    ):
        assert both_ways(content)


def test_an_expression_may_use_rowid(both_ways):
    content = written([HEADER, *lines(random.Random(0), 600)])
    assert both_ways(content, where="rowid < 5")
    assert both_ways(content, compute={"line": "rowid"})


@pytest.mark.parametrize("row", ROWS)
def test_a_row_that_is_not_data_is_found_far_from_the_ends(both_ways, row):
    rows = [HEADER, *lines(random.Random(0), 540)]
    both_ways(written([*rows[:30], row, *rows[30:]]))


def test_a_total_is_judged_against_every_row(both_ways):
    rows = lines(random.Random(0), 600)
    total = [*rows[0][:3], "All chains", "", "1", f"{sum(float(row[6]) for row in rows):.2f}", "a", "1"]
    assert not both_ways(written([HEADER, *rows, total]))


def test_errors_are_counted_in_every_row(both_ways):
    rows = lines(random.Random(0), 600)
    rows[10][8] = rows[20][8] = "#REF!"
    assert not both_ways(written([HEADER, *rows]))


def test_a_cut_between_blocks_changes_no_cell(both_ways, monkeypatch):
    monkeypatch.setattr(clean_files, "BLOCK_BYTES", 80)
    rows = [[*row[:8], '"a\nh1,2024-01-01,01,North,s1,1,2,,"'] for row in lines(random.Random(0), 12)]
    assert not both_ways(written([HEADER, *rows]))


@pytest.mark.parametrize("quoted", [True, False])
def test_the_kernel_splits_text_as_arrow_does_or_gives_up(quoted):
    rng, n_read = random.Random(1), 0
    pieces = [*"aab ,\0\r\n", '"', '""', "\xe9", "1234567", "abcdefgh" * 2]

    def cell():
        text = "".join(rng.choices(pieces, [9, 9, 9, 3, 1, 2, 0.3, 0.3, 1, 2, 3, 9, 3], k=rng.randrange(4)))
        return f'"{text}"' if rng.random() < 0.4 else text

    texts = [
        written([[cell(), cell()] for _ in range(3)], newline=rng.choice(["\n", "\r\n"])) for _ in range(3000)
    ]
    for text in [*texts, written([[i % 5000, f"product {i % 3000}"] for i in range(9000)])]:
        if (found := code_cells(bytearray(text, "utf-8"), 2, ord(","), quoted)) is None:
            continue
        n_read += 1
        expected = pyarrow.csv.read_csv(
            pa.BufferReader(text.encode()),
            pyarrow.csv.ReadOptions(use_threads=False, column_names=["a", "b"]),
            pyarrow.csv.ParseOptions(
                quote_char=quoted and '"', newlines_in_values=quoted, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(column_types={"a": pa.string(), "b": pa.string()}),
        )
        for (codes, offsets, data, rows), cells in zip(found, expected.to_pydict().values(), strict=True):
            distinct = [bytes(data[start:end]).decode() for start, end in pairwise(offsets)]
            assert [distinct[code] for code in codes] == cells, text
            assert distinct == list(dict.fromkeys(cells))
            assert rows.tolist() == np.unique(codes, return_index=True)[1].tolist()
    assert found is not None and 1000 < n_read < 3000


def test_a_file_too_large_to_hold_is_staged(both_ways, monkeypatch):
    monkeypatch.setattr(clean_files, "_SHARE_OF_MEMORY", 1e-9)
    assert not both_ways(written([HEADER, *lines(random.Random(0), 50)]))


def messy_file(seed):
    rng = random.Random(seed)
    rows = lines(rng, rng.choice([1, 3, 40, 40, 530]))
    for _ in range(rng.choice([0, 1, 1, 2, 3])):
        rng.choice([rows[0], rows[-1], *rng.choices(rows, k=3)])[rng.randrange(9)] = rng.choice(CELLS)
    if rng.random() < 0.25:
        rows.insert(rng.choice([0, len(rows), rng.randrange(len(rows))]), rng.choice(ROWS))
    text = written(
        [*[["A title"], []] * (rng.random() < 0.2), HEADER, *rows],
        rng.choice(",,,;\t"),
        rng.choice(["\n", "\n", "\n", "\r\n", "\r\n", "\r"]),
        rng.choice(["", "", '"']),
        rng.choice([None, None, "", "\n\n", "\r\n\r\n"]),
    )
    encoding = rng.choice([*["utf-8"] * 6, "utf-8-sig", "cp1252", "utf-16"])
    return text.encode(encoding, "replace"), rng.choice(SETTINGS)


def test_messy_files_give_the_same_either_way(both_ways):
    quick = [both_ways(content, **settings) for content, settings in map(messy_file, range(40))]
    assert 10 < sum(quick) < 30
