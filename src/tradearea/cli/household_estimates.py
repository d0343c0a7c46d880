"""Estimates from households, as a run prints them: any kind of household model, with a column for each segment."""

from tradearea.cli.console import figure, print_table
from tradearea.report.segments import segment_tables
from tradearea.study.schema import Study
from tradearea.warehouse.connection import Connection


def print_household_estimates(db: Connection, study: Study) -> None:
    for name, model in study.household_models.items():
        shown = segment_tables(db, name, figure)
        verdict = "converged" if shown.converged else "DID NOT CONVERGE; do not rely on these numbers"
        print(f"\nModel {name} ({model.kind}): {verdict}")
        print(f"{shown.method} Standard errors, in brackets, are {shown.std_errors}.\n")
        rows: list[list[str]] = []
        for parameter, cells in shown.parameters:
            rows += [[parameter, *(value for value, _ in cells)], ["", *(error for _, error in cells)]]
        rows += [[label, *cells] for label, cells in shown.fit + shown.checks]
        print_table(["", *shown.segments], rows, [False] + [True] * len(shown.segments))
        if shown.pooling:
            print(f"\n{shown.pooling}")
