"""What every household model's summary has: its estimates, and the faults of simulated prices."""

from collections.abc import Sequence

from tradearea.assets.household_models.results import segment_tables, tests_in_words
from tradearea.errors import counted
from tradearea.estimation.core.reliability import REASONS
from tradearea.report.source import Part, Row, Source
from tradearea.report.summary import Block, Bold, Summary, Table, Text, estimates_table


def fitted(
    source: Source, name: str, findings: Sequence[Block] = (), effects: tuple[str, ...] = ()
) -> Summary:
    """The parameters whose names begin with one of `effects` are many, and are left to the table estimates."""
    shown, kind = segment_tables(source, name), source.study.models[name].kind
    state = "" if source.reasons("model", name) else ": converged"
    if lender := source.borrowed.get(name):
        state = f": parameters BORROWED from {lender}"
    details: list[Block] = [Text(shown.method, not lender and f" Standard errors are {shown.std_errors}.")]
    rows = [[label, *cells] for label, cells in shown.fit + shown.checks]
    if effects:
        every = source.rows("from estimates where model = ? order by position, parameter", name)
        main = [row for row in every if not row["parameter"].startswith(effects)]
        rest = (
            f"The table estimates also has {counted(len(every) - len(main), 'effect')} of chains or periods."
        )
        details += [estimates_table(main), Text(rest), *map(Text, tests_in_words(source, name))]
    else:
        for parameter, cells in reversed(shown.parameters):
            rows[:0] = [[parameter, *(value for value, _ in cells)], ["", *(error for _, error in cells)]]
    columns = {heading: f"{{cells[{j}]}}" for j, heading in enumerate(["", *shown.segments])}
    details += [Table([{"cells": cells} for cells in rows], columns), Text(shown.pooling)]
    return Summary(f"Model {name} ({kind}){state}", Part.EVIDENCE, findings, details, about=("model", name))


def price_alarms(row: Row) -> list[Text]:
    """What stands against a row's margins, or its simulated prices."""
    n = row.get("n_negative_costs")
    found = [
        "price_change" in row
        and not row["converged"]
        and Text(
            Bold(f"The new prices {REASONS['converged'].words}."),
            " These are the last prices that the solver tried, and some owner could do better. Do not rely on them, or "
            "on the profits and welfare that follow.",
            style="alarm",
        ),
        n
        and Text(
            Bold(f"{counted(n, 'marginal cost')} {'is' if n == 1 else 'are'} below zero."),
            " Demand as estimated responds too little to price to explain the prices charged, so margins and price "
            "rises are likely to be overstated.",
            style="alarm",
        ),
    ]
    return [each for each in found if each]


def price_faults(row: Row) -> list[str]:
    faults = {
        "No equilibrium was found: do not rely on this.": "price_change" in row and not row["converged"],
        f"{counted(row.get('n_negative_costs') or 0, 'marginal cost')} below zero.": row.get(
            "n_negative_costs"
        ),
        "Budgets are derived from spend.": row.get("budgets_derived"),
    }
    return [fault for fault, holds in faults.items() if holds]
