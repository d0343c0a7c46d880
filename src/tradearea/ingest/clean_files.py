"""Reads a clean text file in parallel, as each column's distinct cells and a code for each row.

Every rule for values looks only at distinct cells, so such a file needs no staged copy. A file that is not
clean is left to `staging.stage`, which alone drops rows and words faults.
"""

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import pairwise

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tradearea.cython_ext.cells import code_cells
from tradearea.ingest.footers import LONGEST_FOOTER, TOTAL_LABEL
from tradearea.ingest.sheet import ERROR_VALUE, ROW, Sheet, TextFile, numbered

BLOCK_BYTES = 1 << 23
# The codes are held outside DuckDB, which cannot spill them to disk.
_SHARE_OF_MEMORY = 0.4
# In these, the byte of a line feed is never part of another character.
_ENCODINGS = ("utf-8", "ascii", "cp125", "iso8859")
_LONGEST_LINE = 1 << 20


class _NotClean(Exception):
    pass


@dataclass
class CodedColumn:
    # The distinct cells in the file's order, and the first row of each.
    cells: pa.Array
    first_rows: np.ndarray
    # For each block of rows: each row's position in `cells`.
    codes: list[np.ndarray]

    def spread(self, values: pa.Array) -> pa.ChunkedArray:
        """Gives each row the one of `values` that stands for its cell."""
        # DuckDB converts a dictionary again for each block, so a long one is better written out.
        if len(values) > 2 * len(self.codes[0]):
            return pa.chunked_array([values.take(codes) for codes in self.codes])
        is_null = np.asarray(values.is_null()) if values.null_count else None
        return pa.chunked_array(
            pa.DictionaryArray.from_arrays(
                pa.array(codes, mask=None if is_null is None else is_null[codes]), values, safe=False
            )
            for codes in self.codes
        )


@dataclass
class CleanFile:
    columns: list[CodedColumn]
    rows: np.ndarray

    def ends(self) -> pa.Table:
        """The first and last rows: all that the search for units, totals and a footer looks at."""
        n = len(self.rows)
        at = np.union1d(np.arange(min(2, n)), np.arange(max(0, n - LONGEST_FOOTER - 1), n))
        starts = np.cumsum([0, *map(len, self.columns[0].codes)])
        within = [at[(at >= start) & (at < end)] - start for start, end in pairwise(starts)]
        cells = [
            column.cells.take(
                np.concatenate([codes[i] for codes, i in zip(column.codes, within, strict=True)])
            )
            for column in self.columns
        ]
        return numbered([column.cast(pa.string()) for column in cells], self.rows[at])

    def table(self, columns: Mapping[str, pa.ChunkedArray], label: str) -> pa.Table:
        """`columns`, with each row's file and number."""
        lengths = list(map(len, self.columns[0].codes))
        zeros = np.zeros(max(lengths), np.int8)
        file = [pa.DictionaryArray.from_arrays(zeros[:n], pa.array([label])) for n in lengths]
        return pa.table({**columns, "source_file": pa.chunked_array(file), ROW: self.rows})


def read_clean(db: duckdb.DuckDBPyConnection, sheet: Sheet) -> CleanFile | None:
    """None if the file is too large to hold, or if a row may be broken, blank, a header, a sum or in error."""
    text = sheet.text
    if text is None or not text.encoding.startswith(_ENCODINGS):
        return None
    [(threads, memory)] = db.sql(
        "select current_setting('threads'), parse_formatted_bytes(current_setting('memory_limit'))"
    ).fetchall()
    pool = ThreadPoolExecutor(threads)
    try:
        blocks = _read_blocks(pool, text, len(sheet.headers), _SHARE_OF_MEMORY * memory)
        columns = list(pool.map(lambda parts: _merge(parts, text.first_row), zip(*blocks, strict=True)))
    except (_NotClean, pa.ArrowInvalid, OSError, UnicodeError):
        return None
    finally:
        pool.shutdown(cancel_futures=True)
    file = CleanFile(columns, np.arange(text.first_row, text.first_row + sum(map(len, columns[0].codes))))
    return None if _needs_care(file, sheet.headers) else file


def _cuts(text: TextFile) -> Iterator[int]:
    """Where the blocks start and end. A cut inside quotes leaves a quote unclosed, which is not clean."""
    size = text.path.stat().st_size
    with text.path.open("rb") as stream:
        head = b"".join(stream.readline(_LONGEST_LINE) for _ in range(text.header_lines))
        if head.count(b"\n") != text.header_lines or b"\r" in head.replace(b"\r\n", b""):
            raise _NotClean
        # Empty lines at the end are no reason to read a file slowly.
        stream.seek(max(size - 100, 0))
        tail = stream.read()
        at, size = len(head), size - len(tail) + len(tail.rstrip(b"\r\n"))
        if at >= size:
            raise _NotClean
        while at < size:
            yield at
            stream.seek(at + BLOCK_BYTES)
            line = stream.readline(_LONGEST_LINE)
            at = stream.tell()
            if at < size and not line.endswith(b"\n"):
                raise _NotClean
    yield size


def _read_blocks(
    pool: ThreadPoolExecutor, text: TextFile, width: int, room: float
) -> list[list[CodedColumn]]:
    cuts, blocks, held = list(_cuts(text)), [], 0
    read = pool.map(lambda span: _read_block(text, width, *span), pairwise(cuts))
    for end, block in zip(cuts[1:], read, strict=True):
        blocks.append(block)
        held += sum(each.cells.nbytes + each.first_rows.nbytes + each.codes[0].nbytes for each in block)
        held += 8 * len(block[0].codes[0])
        if held * cuts[-1] / end > room:
            raise _NotClean
    return blocks


def _read_block(text: TextFile, width: int, start: int, end: int) -> list[CodedColumn]:
    """Its rows are counted from 0."""
    block = bytearray(end - start)
    with text.path.open("rb") as stream:
        stream.seek(start)
        stream.readinto(block)
    if not block.endswith(b"\n"):
        block += b"\n"
    if text.encoding != "utf-8" and not block.isascii():
        block = bytearray(block.decode(text.encoding), "utf-8")
    found = code_cells(block, width, ord(text.delimiter), text.quoted)
    if found is None:
        raise _NotClean
    return [
        CodedColumn(
            pa.StringArray.from_buffers(len(rows), pa.py_buffer(offsets), pa.py_buffer(data)),
            rows,
            [_narrow(codes, len(rows))],
        )
        for codes, offsets, data, rows in found
    ]


def _first_places(codes: np.ndarray, n: int) -> np.ndarray:
    """Arrow numbers cells as it meets them, so each first appears where the highest code so far reaches it."""
    return np.searchsorted(np.maximum.accumulate(codes), np.arange(n, dtype=codes.dtype))


def _narrow(codes: np.ndarray, n: int) -> np.ndarray:
    return codes.astype(np.min_scalar_type(-n - 1))


def _merge(parts: tuple[CodedColumn, ...], first_row: int) -> CodedColumn:
    """Uses up the codes of `parts`, so that they are not held twice."""
    merged = pa.concat_arrays([part.cells.cast(pa.large_string()) for part in parts]).dictionary_encode()
    new_codes, cells = merged.indices.to_numpy(), merged.dictionary
    cells.validate(full=True)
    codes, rows, at = [], [], 0
    for part in parts:
        rows.append(part.first_rows + np.int64(first_row))
        codes.append(_narrow(new_codes[at : at + len(part.cells)], len(cells)).take(part.codes.pop()))
        first_row, at = first_row + len(codes[-1]), at + len(part.cells)
    return CodedColumn(cells, np.concatenate(rows)[_first_places(new_codes, len(cells))], codes)


def _needs_care(file: CleanFile, headers: list[str]) -> bool:
    """Errs on the side of care: it looks for what staging would, with wider patterns."""
    for column in file.columns:
        odd = column.cells.filter(pc.match_substring_regex(column.cells, "#|Err:")).to_pylist()
        if any(ERROR_VALUE.search(cell) for cell in odd):
            return True
        # Whether a row is a total depends on all the others.
        first, last = (column.cells[int(column.codes[i][i])].as_py() for i in (0, -1))
        if TOTAL_LABEL.fullmatch(first.strip()) or TOTAL_LABEL.fullmatch(last.strip()):
            return True
    blank = [pc.equal(pc.utf8_trim_whitespace(column.cells), "") for column in file.columns]
    repeated = [pc.equal(column.cells, header) for column, header in zip(file.columns, headers, strict=True)]
    return _has_row(file, blank) or _has_row(file, repeated)


def _has_row(file: CleanFile, marks: list[pa.Array]) -> bool:
    """True if some row has only marked cells. `marks` has a truth value for each column's distinct cells."""
    marked = [np.asarray(each) for each in marks]
    return all(each.any() for each in marked) and any(
        np.all([each[codes] for each, codes in zip(marked, block, strict=True)], axis=0).any()
        for block in zip(*(column.codes for column in file.columns), strict=True)
    )
