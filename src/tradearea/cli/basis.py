"""What a printed result stands on, and why to doubt it."""

from typing import Any

from tradearea.errors import counted
from tradearea.warehouse.connection import Connection


def read_row(db: Connection, query: str, *parameters: object) -> dict[str, Any]:
    found = db.execute(query, parameters)
    return dict(zip([column[0] for column in found.description], found.fetchall()[0], strict=True))


def on_model(model: str, converged: bool, borrowed_from: str | None = None) -> str:
    borrowed = f", with parameters BORROWED from {borrowed_from}" if borrowed_from else ""
    return f"on model {model}{'' if converged else ', which DID NOT CONVERGE'}{borrowed}"


def print_negative_costs(n: int) -> None:
    if n:
        print(
            f"{counted(n, 'marginal cost')} BELOW ZERO: margins and price rises are likely to be overstated"
        )


def print_derived_budgets(derived: bool) -> None:
    if derived:
        print("Budgets are DERIVED FROM SPEND, which biases the fit that these figures stand on")
