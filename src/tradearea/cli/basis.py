"""What a printed result stands on, and why to doubt it."""

from typing import Any

from tradearea.errors import counted
from tradearea.warehouse.connection import Connection
from tradearea.warehouse.reliability import reasons_of


def read_row(db: Connection, query: str, *parameters: object) -> dict[str, Any]:
    found = db.execute(query, parameters)
    return dict(zip([column[0] for column in found.description], found.fetchall()[0], strict=True))


def faults(db: Connection, kind: str, name: str) -> str:
    """The stored reasons not to rely on a model, merger or price index, as a clause; empty if it has none."""
    reasons = " and ".join(reason.upper() for reason in reasons_of(db, kind, name))
    return reasons and f", which {reasons}"


def verdict(db: Connection, model: str) -> str:
    reasons = " and ".join(reason.upper() for reason in reasons_of(db, "model", model))
    return f"{reasons}; do not rely on these numbers" if reasons else "converged"


def on_model(db: Connection, model: str, borrowed_from: str | None = None) -> str:
    borrowed = f", with parameters BORROWED from {borrowed_from}" if borrowed_from else ""
    return f"on model {model}{faults(db, 'model', model)}{borrowed}"


def print_negative_costs(n: int) -> None:
    if n:
        print(
            f"{counted(n, 'marginal cost')} BELOW ZERO: margins and price rises are likely to be overstated"
        )


def print_derived_budgets(derived: bool) -> None:
    if derived:
        print("Budgets are DERIVED FROM SPEND, which biases the fit that these figures stand on")
