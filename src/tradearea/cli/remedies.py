"""Remedies, as a run prints them."""

from tradearea.cli.basis import faults, on_model
from tradearea.cli.console import print_table
from tradearea.competition.remedies.wording import LEFT, findings
from tradearea.errors import counted, listing
from tradearea.study.schema import Study
from tradearea.warehouse.connection import Connection

_MOST_STORES = 30


def print_remedies(db: Connection, study: Study) -> None:
    for name, merger in study.screens.items():
        if merger.remedy:
            _print_remedy(db, name)


def _print_remedy(db: Connection, name: str) -> None:
    found = db.execute("from remedy_summary where merger = ?", [name])
    summary = dict(zip([column[0] for column in found.description], found.fetchall()[0], strict=True))
    print(
        f"\nRemedy for {name}{faults(db, 'merger', name)}, {on_model(db, summary['model'], summary['borrowed_from'])}"
    )
    print("\n".join(findings(summary)))
    for outcome, reason in LEFT.items():
        query = "select tract_id from remedy_tracts where merger = ? and outcome = ? order by tract_id"
        if ids := [tract for (tract,) in db.execute(query, [name, outcome]).fetchall()]:
            print(f"  {outcome} ({reason}), {counted(len(ids), 'tract')}: {listing(ids, 4)}")
    query = """
        select store_id, owner, chain, predicted, n_tracts_relying from merger_remedies
        where merger = ? order by n_tracts_relying desc, store_id
    """
    rows = [
        (*labels, f"{revenue:,.0f}", f"{n_tracts:,}")
        for *labels, revenue, n_tracts in db.execute(query, [name]).fetchall()
    ]
    if rows:
        print()
        headers = ["store to sell", "owner", "chain", "predicted revenue", "tracts that rely on it"]
        print_table(headers, rows[:_MOST_STORES], [False, False, False, True, True])
    if len(rows) > _MOST_STORES:
        print(f"and {len(rows) - _MOST_STORES:,} more, in the table merger_remedies")
