"""A file's columns as text, for commands that look at a file before any study describes it."""

import tempfile
from collections.abc import Collection
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa

from tradearea.ingest.formats import open_sheets
from tradearea.ingest.sheet import ROW
from tradearea.ingest.staging import stage
from tradearea.study.sources import Source


def read_text_columns(
    file: Path, label: str, wanted: Collection[str], most_rows: int | None = None
) -> pd.DataFrame:
    """Under the file's own headers, with blanks as nulls. `wanted` holds the names by which the header is found."""
    frames = []
    offline = {"autoinstall_known_extensions": False}
    with (
        tempfile.TemporaryDirectory() as scratch,
        duckdb.connect(config=offline | {"temp_directory": scratch}) as db,
    ):
        for sheet in open_sheets(file, label, Source(path=[label]), wanted, Path(scratch)):
            if most_rows and isinstance(sheet.data, pa.RecordBatchReader):
                sheet.data = _first_rows(sheet.data, most_rows)
            stage(db, sheet, "preview", len(sheet.headers) == 1)
            headers = [header.strip() for header in sheet.headers]
            kept = {header: headers.index(header) for header in headers if header}
            cells = ", ".join(f"nullif(trim(c{i}::varchar), '') as c{i}" for i in kept.values()) or "null"
            frame = db.sql(f"select {cells} from preview order by {ROW}").to_arrow_table().to_pandas()
            frames.append(frame.iloc[:, : len(kept)].set_axis(list(kept), axis=1))
    return pd.concat(frames, ignore_index=True)


def _first_rows(reader: pa.RecordBatchReader, n: int) -> pa.Table:
    """At least `n`, if there are as many."""
    batches = []
    for batch in reader:
        batches.append(batch)
        if (n := n - len(batch)) <= 0:
            break
    return pa.Table.from_batches(batches, reader.schema)
