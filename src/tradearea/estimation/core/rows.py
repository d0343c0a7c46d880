"""Pointing at a row of the user's data in a message."""

import numpy as np
import pandas as pd

from tradearea.errors import counted


def first_row(table: pd.DataFrame, noun: str, faulty: np.ndarray) -> pd.Series:
    """The row that `point_to` names, for messages that quote its values."""
    order = ["source_file", "source_row"] if "source_row" in table else [f"{noun}_id"]
    return table[faulty].sort_values(order).iloc[0]


def point_to(table: pd.DataFrame, noun: str, faulty: np.ndarray) -> str:
    """`stores.csv, row 12 (store 88) and 3 other stores`, for the first faulty row in file order."""
    first, others = first_row(table, noun, faulty), int(np.sum(faulty)) - 1
    place = f"{noun} {first[f'{noun}_id']}"
    if "source_row" in table:
        place = f"{first['source_file']}, row {first['source_row']} ({place})"
    return place + (f" and {counted(others, f'other {noun}')}" if others else "")
