"""Reads a warehouse's results, and measures how far they are from another's."""

from pathlib import Path

import numpy as np
import pandas as pd

from tradearea.sql_text import quoted
from tradearea.warehouse.connection import reading

Results = dict[str, pd.DataFrame]
# These say how and when results were made, and differ between any two runs.
BOOKKEEPING = {"build_steps", "superseded_files"}
CLOCKS = {"seconds", "fitted_at", "published_at"}


def read_results(folder: Path) -> Results:
    """Every table, with its rows in order of the columns that no rounding can change."""
    with reading(folder) as db:
        query = """
            select table_name, list(column_name order by data_type in ('DOUBLE', 'FLOAT'), column_index)
            from duckdb_columns() semi join duckdb_tables() using (database_name, table_oid)
            where database_name = 'warehouse' group by all order by 1
        """
        found = {}
        for table, columns in db.sql(query).fetchall():
            if table not in BOOKKEEPING:
                kept = ", ".join(quoted(name) for name in columns if name not in CLOCKS)
                found[table] = db.sql(f"select {kept} from {quoted(table)} order by all").df()
        if "fitted_models" in found:
            # A model's state is JSON, and has the fit's time too.
            found["fitted_models"] = found["fitted_models"].replace(r'"seconds": ?[-+.e0-9]+', "", regex=True)
        return found


def differences(one: Results, other: Results) -> dict[str, tuple[float, str]]:
    """For each table that is not identical: its largest relative difference, and the column that has it.

    A difference is relative to the largest value in its column, so rounding about zero does not count as large.
    Any other difference than one between numbers is infinite.
    """
    found = dict.fromkeys(one.keys() ^ other.keys(), (np.inf, "the table is missing"))
    for table in one.keys() & other.keys():
        a, b = one[table], other[table]
        if len(a) != len(b) or list(a) != list(b):
            found[table] = (np.inf, "its rows or columns")
        elif gaps := [(_gap(a[name], b[name]), name) for name in a if not a[name].equals(b[name])]:
            found[table] = max(gaps)
    return dict(sorted(found.items()))


def _gap(a: pd.Series, b: pd.Series) -> float:
    if a.dtype.kind != "f" or b.dtype.kind != "f":
        return np.inf
    is_finite = np.isfinite(a) & np.isfinite(b)
    if not a[~is_finite].equals(b[~is_finite]):
        return np.inf
    a, b = a[is_finite], b[is_finite]
    return float((a - b).abs().max() / max(a.abs().max(), b.abs().max()))
