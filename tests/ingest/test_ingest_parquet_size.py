"""A Parquet file is measured by what it unpacks to."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tradearea import limits

N = 2000
COLUMNS = {
    "text": (lambda text: pa.array([text] * N), {}),
    "view": (lambda text: pa.array([text] * N, pa.string_view()), {}),
    "large": (lambda text: pa.array([text] * N, pa.large_string()), {}),
    "json": (lambda text: pa.array([f'"{text}"'] * N, pa.json_()), {}),
    "category": (lambda text: pa.array([text] * N).dictionary_encode(), {}),
    "fixed": (lambda text: pa.array([text.encode()] * N, pa.binary(len(text))), {}),
    "nested": (lambda text: pa.array([{"a": 1, "b": [text]}] * N), {}),
    "map": (lambda text: pa.array([[("k", text)]] * N, pa.map_(pa.string(), pa.string())), {}),
    "numbers": (lambda text: pa.array([[0] * len(text)] * N), {}),
    "plain": (lambda text: pa.array([text] * N), {"use_dictionary": False}),
    "delta": (
        lambda text: pa.array([text] * N),
        {"use_dictionary": False, "column_encoding": {"remark": "DELTA_BYTE_ARRAY"}},
    ),
}


@pytest.mark.parametrize("form", COLUMNS)
def test_a_repeated_value_counts_for_each_cell(load, refusal, tmp_path, monkeypatch, form):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 500_000)
    monkeypatch.setattr(limits, "UNPACKED_RATIO", 1)
    column, options = COLUMNS[form]

    def write(text):
        stores = {"store_id": np.arange(N), "chain": ["A"] * N, "lat": [41] * N, "lon": [-93] * N}
        pq.write_table(
            pa.table(stores | {"remark": column(text)}), tmp_path / "s.pq", compression="zstd", **options
        )

    write("x" * 40)
    assert len(load(path="s.pq")["remark"]) == N
    write("x" * 400)
    assert "unpacks to more than" in refusal(path="s.pq")


def test_a_constant_number_counts_for_each_cell(refusal, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 500_000)
    monkeypatch.setattr(limits, "UNPACKED_RATIO", 1)
    pq.write_table(pa.table({"store_id": np.zeros(200_000)}), tmp_path / "s.pq")
    assert "unpacks to more than" in refusal(path="s.pq")
