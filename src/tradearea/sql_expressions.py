"""The SQL expressions that users write."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise

import duckdb
import numpy as np
import pandas as pd

from tradearea.errors import InputError, counted, listing, suggestion
from tradearea.names import column_name
from tradearea.sql_text import error_summary, quoted

_QUERY = re.compile(rb"(select|from|with|table|describe|summarize|show|(un)?pivot(_wider|_longer)?)\b", re.I)


def expression(text: str) -> str:
    """One SQL expression of the user's, in which a quoted header stands for our name for that column."""
    tokens = r"'(?:[^']|'')*'|\"((?:[^\"]|\"\")+)\""
    text = re.sub(tokens, lambda match: quoted(column_name(match[1])) if match[1] else match[0], text)
    duckdb.SQLExpression(text)
    if len(duckdb.extract_statements(f"select ({text}\n)")) != 1:
        raise duckdb.ParserException("it must be a single expression")
    if _has_subquery(text):
        # What it reads could change without the study seeing it.
        raise duckdb.ParserException(
            "it cannot hold a subquery. To use another file's values, bring them in with join"
        )
    return f"({text}\n)"


def _has_subquery(text: str) -> bool:
    """Goes by DuckDB's own tokens, so that a comment cannot hide one."""
    whole = f"({text}\n)"
    tokens = [whole.encode()[at:] for at, kind in duckdb.tokenize(whole) if kind != duckdb.token_type.comment]
    return any(first.startswith(b"(") and _QUERY.match(second) for first, second in pairwise(tokens))


@contextmanager
def blaming(setting: str, columns: list[str]) -> Iterator[None]:
    """Reports a failure of the user's SQL as the fault of `setting`."""
    try:
        yield
    except (
        duckdb.ProgrammingError,
        duckdb.DataError,
        duckdb.NotSupportedError,
        duckdb.PermissionException,
    ) as error:
        cause = error_summary(error)
        if unknown := re.search(r'Referenced column "(.*?)"', cause):
            cause = (
                f'there is no column "{unknown[1]}". {suggestion(unknown[1], columns)} Text goes in '
                "'single quotes'."
            )
        raise InputError(f"{setting} failed: {cause}") from None


def in_market(db: duckdb.DuckDBPyConnection, stores: pd.DataFrame, condition: str) -> np.ndarray:
    """Whether each store meets a merger's `market`."""
    setting, table = f'market = "{condition}"', stores.drop(columns="geometry", errors="ignore")
    db.register("market_stores", table.assign(_position=np.arange(len(table))))
    try:
        with blaming(setting, list(table.columns)):
            found = db.sql(f"select {expression(condition)} as counts from market_stores order by _position")
            if str(found.types[0]) != "BOOLEAN":
                raise duckdb.InvalidInputException("it must be true or false, such as format <> 'club'.")
            counts = found.df()["counts"]
    finally:
        db.unregister("market_stores")
    if (blank := counts.isna().to_numpy()).any():
        raise InputError(
            f"{setting} is neither true nor false for {counted(int(blank.sum()), 'store')}, in which a column "
            f"that it uses is blank: {listing(sorted(stores['store_id'][blank]), 3)}. Fill the column, or write "
            "coalesce(CONDITION, true) to count them and coalesce(CONDITION, false) to leave them out."
        )
    return counts.to_numpy(bool)
