"""Reads a Stata file with its numbers as they are stored, and its value labels beside them."""

from pathlib import Path

import pandas as pd
from pandas.io.stata import StataReader

from tradearea.ingest.sheet import Sheet, from_frame
from tradearea.ingest.unpacking import Unpacker


class _Reader(StataReader):
    """pandas has no public way to size long strings, or to say which set of labels a column uses."""

    unpacker: Unpacker

    def _insert_strls(self, data: pd.DataFrame) -> pd.DataFrame:
        # A long string (strL) is stored once, however many cells hold it.
        for i, kind in enumerate(self._typlist):
            if kind == "Q":
                counts = data.iloc[:, i].value_counts()
                self.unpacker.spend(sum(len(self.GSO[str(key)]) * n for key, n in counts.items()))
        return super()._insert_strls(data)

    def labels_by_position(self) -> dict[int, dict[int, str]]:
        sets = self.value_labels()
        return {
            i: {int(code): text for code, text in sets[name].items() if text.strip()}
            for i, name in enumerate(self._lbllist)
            if name in sets
        }


def read_stata(file: Path, label: str, unpacker: Unpacker) -> Sheet:
    """Stata's missing values, . and .a to .z, are blank whether or not they have a label."""
    with file.open("rb") as stream, _Reader(stream, convert_categoricals=False) as reader:
        reader.unpacker = unpacker
        frame = reader.read()
        labels = reader.labels_by_position()
    sheet = from_frame(frame, label)
    for i, by_code in labels.items():
        if pd.api.types.is_numeric_dtype(column := frame.iloc[:, i]):
            sheet.value_labels[i] = by_code
            counts = column.value_counts()
            unpacker.spend(sum(len(by_code.get(code, "")) * n for code, n in counts.items()))
    return sheet
