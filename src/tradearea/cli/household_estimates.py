"""Estimates from households, as a run prints them: any kind of household model, with a column for each segment."""

from tradearea.assets.basket.results import sample_in_words, sample_of
from tradearea.assets.household_models.results import SegmentTables, segment_tables
from tradearea.assets.multi_category.results import tests_in_words
from tradearea.cli.basis import faults, verdict
from tradearea.cli.console import figure, print_table
from tradearea.errors import counted
from tradearea.study.basket import BasketModel
from tradearea.study.multi_category import MultiCategoryModel
from tradearea.study.schema import Study
from tradearea.warehouse.connection import Connection


def print_household_estimates(db: Connection, study: Study) -> None:
    for name, model in study.household_models.items():
        shown = segment_tables(db, name, figure)
        [(source,)] = db.execute("select max(borrowed_from) from fits where model = ?", [name]).fetchall()
        state = verdict(db, name)
        if source:
            state = f"parameters BORROWED from {source}" + (f"; {state}" if faults(db, "model", name) else "")
        print(f"\nModel {name} ({model.kind}): {state}")
        if isinstance(model, MultiCategoryModel):
            _print_by_category(db, name, shown, bool(source))
        elif isinstance(model, BasketModel):
            _print_baskets(db, name, shown)
        else:
            _print_by_segment(shown)


def _print_by_segment(shown: SegmentTables) -> None:
    print(f"{shown.method} Standard errors, in brackets, are {shown.std_errors}.\n")
    rows: list[list[str]] = []
    for parameter, cells in shown.parameters:
        rows += [[parameter, *(value for value, _ in cells)], ["", *(error for _, error in cells)]]
    rows += [[label, *cells] for label, cells in shown.fit + shown.checks]
    print_table(["", *shown.segments], rows, [False] + [True] * len(shown.segments))
    if shown.pooling:
        print(f"\n{shown.pooling}")


def _print_parameters(shown: SegmentTables, *but: str) -> int:
    """All but those whose names begin so, of which it returns the number."""
    rows = [
        (parameter, value, error.strip("()"))
        for parameter, [(value, error)] in shown.parameters
        if not parameter.startswith(but)
    ]
    print_table(["parameter", "estimate", "std. error"], rows, [False, True, True])
    return len(shown.parameters) - len(rows)


def _print_baskets(db: Connection, name: str, shown: SegmentTables) -> None:
    print(f"{shown.method} Standard errors are {shown.std_errors}.\n{sample_in_words(sample_of(db, name))}\n")
    hidden = _print_parameters(shown, "xi[", "phi[")
    [likelihood] = dict(shown.fit)["Log likelihood"]
    print(
        f"Log likelihood {likelihood}. The table estimates also has {counted(hidden, 'effect')}, xi and phi."
    )


def _print_by_category(db: Connection, name: str, shown: SegmentTables, borrowed: bool) -> None:
    print(shown.method + ("" if borrowed else f" Standard errors are {shown.std_errors}.") + "\n")
    hidden = _print_parameters(shown, "xi[")
    print(f"The {hidden} chain-category effects, xi, are in the table estimates.\n")
    for sentence in tests_in_words(db, name):
        print(sentence)
    query = (
        "select sample, share_error, correlation from category_fit_scores "
        "where model = ? and measure = 'quantity' order by sample"
    )
    for sample, error, correlation in db.execute(query, [name]).fetchall():
        print(
            f"In the {sample} sample a chain's share of a category's quantity is off by {error:.3f} on average"
            + ("." if correlation is None else f" (correlation of quantities {correlation:.3f}).")
        )
