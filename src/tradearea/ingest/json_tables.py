"""Reads a JSON array as a table: of rows, as the Census Bureau's API gives it, or of records."""

import json
import re
from pathlib import Path

import pyarrow as pa

from tradearea.errors import InputError, counted
from tradearea.ingest.encodings import detect_encoding
from tradearea.ingest.sheet import Sheet, empty_file, numbered
from tradearea.study.sources import Source


def is_json_array(head: bytes) -> bool:
    """Zero bytes are those of UTF-16, in which PowerShell saves a download."""
    return bool(
        re.match(rb'\s*\[\s*([\[{]\s*"|\]\s*$)', head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe"))
    )


def read_json_array(file: Path, label: str, source: Source) -> Sheet:
    encoding, note = detect_encoding(file, label, source.encoding)
    # Numbers stay as written, so that an id keeps every digit.
    rows = json.loads(file.read_text(encoding).lstrip("\ufeff"), parse_int=str, parse_float=str)
    if rows and all(isinstance(row, dict) for row in rows):
        headers, first = list(dict.fromkeys(key for row in rows for key in row)), 1
        rows = [[row.get(header) for header in headers] for row in rows]
    elif len(rows) > 1 and isinstance(rows[0], list):
        headers, first, rows = [str(header) for header in rows[0]], 2, rows[1:]
    else:
        raise empty_file(label)
    for number, row in enumerate(rows, first):
        if (width := len(row) if isinstance(row, list) else 1) != len(headers) or not isinstance(row, list):
            raise InputError(
                f"{label}, row {number}: it has {counted(width, 'value')}, and the header has {len(headers)}. "
                "Download the file again."
            )
    columns = [pa.array(map(_text, cells), pa.string()) for cells in zip(*rows, strict=True)]
    data = numbered(columns, range(first, first + len(rows)))
    return Sheet(label, headers, data, notes=[note] if note else [])


def _text(cell: object) -> str:
    return "" if cell is None else cell if isinstance(cell, str) else json.dumps(cell)
