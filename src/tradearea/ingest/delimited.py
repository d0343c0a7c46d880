"""Streams a delimited text file as text, with the row numbers that a spreadsheet would show."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from tradearea.errors import InputError
from tradearea.ingest.encodings import detect_encoding
from tradearea.ingest.footers import LONGEST_FOOTER
from tradearea.ingest.sheet import ROW, Sheet, TextFile, empty_file, find_header
from tradearea.study.sources import Source

_DELIMITERS = ",;\t|"
_SAMPLE_CHARACTERS = 100_000
_MOST_RAGGED = 2 * LONGEST_FOOTER


def read_delimited(file: Path, label: str, source: Source, wanted: Collection[str]) -> Sheet:
    encoding, note = detect_encoding(file, label, source.encoding)
    with file.open(encoding=encoding, newline="") as stream:
        sample = stream.read(_SAMPLE_CHARACTERS).lstrip("\ufeff")
    if not sample.strip():
        raise empty_file(label)
    # A fixed-width export pads its text with NULs, but a binary file has other control characters too.
    if "\0" in sample and ("\0" in sample.splitlines()[0] or re.search("[\1-\10\16-\31]", sample)):
        raise InputError(f"{label} is not a table that tradearea can read. Save it as CSV, Parquet or Excel.")

    def score(delimiter: str) -> tuple[int, int]:
        rows = _first_rows(sample, delimiter, source.quoted)[0]
        position, hits = find_header(rows, wanted, source.header_row)
        return hits, len(rows[position])

    delimiter = source.delimiter or max(_DELIMITERS, key=score)
    rows, lines = _first_rows(sample, delimiter, source.quoted)
    position, _ = find_header(rows, wanted, source.header_row)
    headers, body = rows[position], [row for row in rows[position + 1 :] if any(row)]
    if not body:
        raise empty_file(label)
    # A header that ends with a delimiter may have rows that do and rows that do not.
    widths = range(
        max((i + 1 for i, name in enumerate(headers) if name.strip()), default=0), len(headers) + 1
    )
    usual = Counter(len(row) for row in body if len(row) > 1 or len(headers) == 1).most_common(1)
    width = usual[0][0] if usual else len(headers)
    # Some exports end every row but the header with a delimiter, and some end only the header with one.
    if width > len(headers) and not any(
        any(row[len(headers) :]) for row in body[:-1] or body if len(row) == width
    ):
        headers = headers + [""] * (width - len(headers))
    elif width < len(headers) and not "".join(headers[width:]).strip():
        headers = headers[:width]

    ragged: list[tuple[int, list[str]]] = []
    mended: list[tuple[int, list[str]]] = []

    def on_ragged(row: pyarrow.csv.InvalidRow) -> str:
        cells = _first_rows(row.text[:_SAMPLE_CHARACTERS], delimiter, source.quoted)[0][0]
        is_whole = len(cells) in widths and not "".join(cells[widths.start :]).strip()
        (mended if is_whole else ragged).append((row.number - lines[position] + position + 1, cells))
        return "skip"

    names = [f"c{i}" for i in range(len(headers))]
    schema = pa.schema([*((name, pa.string()) for name in names), (ROW, pa.int64())])

    def batches() -> Iterator[pa.RecordBatch]:
        reader = pyarrow.csv.open_csv(
            pa.OSFile(str(file)),
            pyarrow.csv.ReadOptions(
                use_threads=False,
                block_size=1 << 24,
                skip_rows=lines[position],
                column_names=names,
                encoding=encoding,
            ),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter,
                quote_char='"' if source.quoted else False,
                newlines_in_values=source.quoted,
                ignore_empty_lines=False,
                invalid_row_handler=on_ragged,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
        first = position + 2
        for batch in reader:
            skipped = [row for row, _ in ragged + mended if row >= first]
            numbers = np.arange(first, first + len(batch) + len(skipped))
            numbers = numbers[~np.isin(numbers, skipped)][: len(batch)]
            first = int(numbers[-1]) + 1 if len(batch) else first
            yield batch.append_column(ROW, pa.array(numbers, pa.int64()))
            if sum(any(cell.strip() for cell in cells) for _, cells in ragged) > _MOST_RAGGED:
                return  # far too many for a footer, so the first of them will stop the run
        if mended:
            rows = [[*(cells + [""] * len(names))[: len(names)], row] for row, cells in mended]
            yield pa.record_batch([list(column) for column in zip(*rows, strict=True)], schema=schema)

    data = pa.RecordBatchReader.from_batches(schema, batches())
    text = TextFile(file, encoding, delimiter, source.quoted, lines[position], position + 2)
    notes = [note] if note else []
    return Sheet(label, headers, data, delimiter=delimiter, text=text, notes=notes, ragged=ragged)


def _first_rows(text: str, delimiter: str, quoted: bool) -> tuple[list[list[str]], list[int]]:
    """The first rows, and the line on which each ends."""
    reader = csv.reader(
        io.StringIO(text, newline=""),
        delimiter=delimiter,
        quoting=csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE,
    )
    found = [(row, reader.line_num) for row in itertools.islice(reader, 200)] or [([], 1)]
    return [row for row, _ in found], [line for _, line in found]
