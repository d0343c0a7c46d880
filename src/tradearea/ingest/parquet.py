"""Streams a Parquet file, once it is known not to unpack to too much."""

import json
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet
import shapely

from tradearea import limits
from tradearea.ingest.sheet import Sheet, numbered
from tradearea.ingest.spatial_files import with_centroids
from tradearea.ingest.unpacking import Unpacker
from tradearea.spatial.projection import WGS84
from tradearea.study.sources import Source

# The least memory that a cell takes, however well it packs.
_CELL_BYTES = 4
# Text up to this long, such as an id, costs about as much as a number.
_SHORT = 16
_BATCH = 65_536


def read_parquet(file: Path, label: str, source: Source, unpacker: Unpacker) -> Sheet:
    parquet = pyarrow.parquet.ParquetFile(file)
    _spend(file, parquet.metadata, unpacker)
    headers = parquet.schema_arrow.names
    if geo := (parquet.schema_arrow.metadata or {}).get(b"geo"):
        return _geoparquet(parquet.read(), json.loads(geo), label, source)
    folders = (part.split("=", 1) for part in PurePosixPath(label).parent.parts if "=" in part)
    partitions = {key: unquote(value) for key, value in folders if key not in headers}

    def numbered_batch(batch: pa.RecordBatch, first: int) -> pa.Table:
        values = [None if value == "__HIVE_DEFAULT_PARTITION__" else value for value in partitions.values()]
        constants = [pa.repeat(pa.scalar(value, pa.string()), len(batch)) for value in values]
        return numbered([*batch.columns, *constants], np.arange(first, first + len(batch)))

    def batches() -> Iterator[pa.RecordBatch]:
        first = 1
        for batch in parquet.iter_batches():
            yield from numbered_batch(batch, first).to_batches()
            first += len(batch)

    schema = numbered_batch(pa.RecordBatch.from_pylist([], parquet.schema_arrow), 1).schema
    data = pa.RecordBatchReader.from_batches(schema, batches())
    return Sheet(label, [*headers, *partitions], data, typed=frozenset(headers))


def _geoparquet(table: pa.Table, geo: dict, label: str, source: Source) -> Sheet:
    name = geo["primary_column"]
    crs = geo["columns"][name].get("crs", WGS84)
    shapes = shapely.from_wkb(table[name].to_numpy())
    attributes = table.drop_columns(list(geo["columns"])).to_pandas(ignore_metadata=True)
    return with_centroids(
        attributes, shapes, json.dumps(crs) if isinstance(crs, dict) else crs, label, source
    )


def _spend(file: Path, metadata: pyarrow.parquet.FileMetaData, unpacker: Unpacker) -> None:
    """The stated sizes count a repeated string once, so columns of text are measured as well."""
    groups = [metadata.row_group(i) for i in range(metadata.num_row_groups)]
    for i in range(metadata.num_columns):
        column, chunks = metadata.schema.column(i), [group.column(i) for group in groups]
        each = _CELL_BYTES + max((column.length or 0) - _SHORT, 0)
        unpacker.spend(sum(max(each * chunk.num_values, chunk.total_uncompressed_size) for chunk in chunks))
        encodings = {encoding for chunk in chunks for encoding in chunk.encodings}
        shares_text = any("DICTIONARY" in name or name == "DELTA_BYTE_ARRAY" for name in encodings)
        if column.physical_type != "BYTE_ARRAY" or not shares_text:
            continue
        if any(name.startswith("DELTA") for name in encodings):
            # Arrow cannot read these as a dictionary. No value is longer than its chunk.
            longest = max(1, *(chunk.total_uncompressed_size for chunk in chunks))
            as_dictionary, rows = [], min(max(limits.UNPACKED_BYTES // longest, 1), _BATCH)
        else:
            as_dictionary, rows = [i], _BATCH
        with pyarrow.parquet.ParquetFile(
            file, metadata=metadata, read_dictionary=as_dictionary, arrow_extensions_enabled=False
        ) as parquet:
            for group in range(len(groups)):
                for batch in parquet.reader.iter_batches(rows, [group], [i], use_threads=False):
                    unpacker.spend(_long_text(batch.column(0)))


def _long_text(values: pa.Array) -> int:
    """The bytes by which the values are longer than short text."""
    if isinstance(values, pa.ExtensionArray):
        return _long_text(values.storage)
    if pa.types.is_struct(values.type):
        return sum(map(_long_text, values.flatten()))
    if pa.types.is_nested(values.type):
        return _long_text(values.values)
    if pa.types.is_decimal(values.type):
        return 0
    is_coded = pa.types.is_dictionary(values.type)
    lengths = pc.binary_length((values.dictionary if is_coded else values).cast(pa.large_binary()))
    excess = pc.max_element_wise(pc.subtract(lengths, _SHORT), 0)
    return pc.sum(excess.take(values.indices) if is_coded else excess).as_py() or 0
