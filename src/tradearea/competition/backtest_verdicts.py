"""Whether a backtest says that diversion can be trusted, in the same words for the terminal, the report and Python."""

from collections.abc import Iterable, Mapping
from typing import Any

PASSES, FAILS, UNCLEAR = "passes", "fails", "unclear"
# A slope outside the first two is far from 1. It fails if it is also this many standard errors from 1.
_LOW, _HIGH, _ERRORS = 0.7, 1.4, 1.645
_IMPRECISE = 0.3


def verdict(score: Mapping[str, float]) -> str:
    slope, error = score["slope"], score["std_error"]
    if _LOW <= slope <= _HIGH:
        return PASSES if error <= _IMPRECISE else UNCLEAR
    return FAILS if abs(slope - 1) > _ERRORS * error else UNCLEAR


def evidence(row: Mapping[str, Any]) -> str:
    return (
        f"When stores opened and closed between {row['from_period']} and {row['to_period']}, their rivals' revenue moved by "
        f"{row['slope']:.2f} (standard error {row['std_error']:.2f}) of what the model predicts."
    )


def conclusion(row: Mapping[str, Any]) -> str:
    """For a row whose entrants are observed."""
    if row["verdict"] == FAILS:
        return f"Diversion cannot be trusted: the model {'over' if row['slope'] < 1 else 'under'}states it."
    if row["verdict"] == UNCLEAR:
        return "The backtest is too imprecise to say whether diversion can be trusted."
    return "Diversion can be trusted to be of about the right size."


def failures(rows: Iterable[Mapping[str, Any]], has_periods: bool) -> dict[str, str]:
    found = [
        f"{evidence(row)} {conclusion(row)}"
        for row in rows
        if (row["entrants"], row["verdict"]) == ("observed", FAILS)
    ]
    remedy = (
        "Add periods, or try other nests or choice sets."
        if has_periods
        else 'Fit the model with  periods = "all".'
    )
    return {"failed_backtest": " ".join([*found, remedy])} if found else {}
