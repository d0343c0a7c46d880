"""One table from one file, before any value has been interpreted."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from tradearea.errors import InputError
from tradearea.names import column_name

ROW = "source_row"
# Stands for a formula that was saved without its result.
UNCALCULATED = "#UNCALCULATED"
# Excel's errors in English and its main other languages, those of Google Sheets and LibreOffice, and the
# row of # that stands for a number too wide for its column.
ERROR_VALUE = re.compile(
    "#[\xa1\xbf]?(NULL|DIV/0|VALUE|REF|NAME|NUM|SPILL|CALC|FIELD|BLOCKED|CONNECT|BUSY|UNKNOWN|PYTHON|TIMEOUT"
    "|EXTERNAL|ERROR|BEZUG|WERT|ZAHL|\xdcBERLAUF|VALEUR|NOM|NOMBRE|NUL|VALOR|NULO|N\xdaM|NOME|RIF|VALORE|NULLO"
    "|VERW|WAARDE|NAAM|GETAL|LEEG|DEEL/0)[!?]|#(N/A|NV|N/D|N/B|GETTING_DATA)|Err:[0-9]{3}|#{4,}",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class TextFile:
    """Where a delimited file's rows are, and how they are written."""

    path: Path
    encoding: str
    delimiter: str
    quoted: bool
    # The lines up to the end of the header, and the number of the row after it.
    header_lines: int
    first_row: int


@dataclass
class Sheet:
    label: str
    headers: list[str]
    # Columns c0, c1, ... and ROW.
    data: pa.Table | pa.RecordBatchReader
    # The headers whose text is known to be text, because the format records types.
    typed: frozenset[str] = frozenset()
    delimiter: str | None = None
    text: TextFile | None = None
    # Set when the file records its own, which then outranks the study's.
    crs: str | None = None
    # In a spatial file: each row's whole geometry, of which `data` has only the centroid.
    shapes: np.ndarray | None = None
    notes: list[str] = field(default_factory=list)
    # Rows of another width than the header, as (row, cells); filled as `data` is read.
    ragged: list[tuple[int, list[str]]] = field(default_factory=list)
    # In a workbook: each column's place in the worksheet, from 0, and the text of the cells that are errors.
    places: list[int] = field(default_factory=list)
    errors: frozenset[str] = frozenset()
    # In a Stata file: the value labels of each column that has them, by its position.
    value_labels: dict[int, dict[int, str]] = field(default_factory=dict)
    # In a table that was in long form: for a variable's position, the staged column with its values' own rows.
    row_columns: dict[int, str] = field(default_factory=dict)
    # In a table that was in long form and was cut to one variable: the column that named the variables.
    picked_by: str | None = None
    # True if `tract_id` was made from the codes of the state, county and tract.
    has_id_in_parts: bool = False


def numbered(columns: Sequence[pa.Array | pa.ChunkedArray], rows: Iterable[int]) -> pa.Table:
    names = [f"c{i}" for i in range(len(columns))]
    return pa.table([*columns, pa.array(rows, pa.int64())], [*names, ROW])


def from_frame(frame: pd.DataFrame, label: str) -> Sheet:
    headers = [str(name) for name in frame.columns]
    columns = [
        pa.Array.from_pandas(column.astype(str) if isinstance(column.dtype, pd.CategoricalDtype) else column)
        for _, column in frame.items()
    ]
    return Sheet(label, headers, numbered(columns, range(1, len(frame) + 1)), typed=frozenset(headers))


def cell_name(row: int, column: int) -> str:
    """Row 4 and column 27, counted from 0, are AB5."""
    letters = ""
    while column >= 0:
        letters, column = chr(65 + column % 26) + letters, column // 26 - 1
    return f"{letters}{row + 1}"


@lru_cache(maxsize=4096)
def loosely(header: str) -> str:
    """`Store ID`, `StoreID` and `store_id` are one header."""
    return column_name(header).replace("_", "")


def find_header(
    rows: Sequence[Sequence[str]], wanted: Collection[str], setting: int | None
) -> tuple[int, int]:
    """The header's position among the first rows, and how many of the `wanted` names it has."""
    hits = [len({loosely(cell) for cell in row}.intersection(wanted)) for row in rows]
    if setting is not None:
        position = min(setting, len(rows)) - 1
    elif max(hits) > 0:
        position = hits.index(max(hits))
    else:
        widths = [sum(bool(cell.strip()) for cell in row) for row in rows]
        usual = Counter(width for width in widths if width).most_common(1)
        position = next((i for i, width in enumerate(widths) if usual and width >= usual[0][0]), 0)
    return position, hits[position]


def empty_file(label: str) -> InputError:
    return InputError(
        f"{label} is empty: it has no rows of data. Export it again, or move it out of the study."
    )
