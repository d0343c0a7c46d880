"""Pointing at a row of the user's data in a message."""

import numpy as np
import pandas as pd

from tradearea.errors import counted


def point_to(table: pd.DataFrame, noun: str, faulty: np.ndarray) -> str:
    """`stores.csv, row 12 (store 88) and 3 other stores`, for the first faulty row in file order."""
    rows = table[faulty]
    if "source_row" in rows:
        first = rows.sort_values(["source_file", "source_row"]).iloc[0]
        place = f"{first['source_file']}, row {first['source_row']} ({noun} {first[f'{noun}_id']})"
    else:
        place = f"{noun} {rows[f'{noun}_id'].min()}"
    return place + (f" and {counted(len(rows) - 1, f'other {noun}')}" if len(rows) > 1 else "")
