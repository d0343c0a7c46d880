"""Scenarios, as a run prints them."""

from tradearea.cli.basis import on_model
from tradearea.cli.console import print_table
from tradearea.errors import listing
from tradearea.study.schema import Study
from tradearea.warehouse.connection import Connection

_MOST_ROWS = 8


def print_scenarios(db: Connection, study: Study) -> None:
    for name in study.scenarios:
        query = """
            select model, borrowed_from, n_opened, n_closed, n_resized, n_rebranded
            from scenarios where scenario = ?
        """
        [(model, borrowed_from, *counts)] = db.execute(query, [name]).fetchall()
        verbs = zip(counts, ("opened", "closed", "resized", "rebranded"), strict=True)
        changes = ", ".join(f"{n:,} {verb}" for n, verb in verbs if n)
        print(f"\nScenario {name}: {changes}, {on_model(db, model, borrowed_from)}")
        for level in ("store", "owner"):
            _print_changes(db, name, level, closes=counts[1] > 0)
        _print_assumed(db, name)


def _print_changes(db: Connection, name: str, level: str, closes: bool) -> None:
    label, acted = "owner", "false"
    if level == "store":
        label, acted = "store_id || ' (' || concat_ws(', ', chain, action) || ')'", "action is not null"
    query = f"""
        select {acted} as acted, {label} as label, revenue_before, revenue_after, change, diversion
        from scenario_{level}s where scenario = ? and change <> 0 order by abs(change) desc, label
    """
    found = db.execute(query, [name]).fetchall()
    # The changed stores leave room for those that they affect.
    shown = [row for row in found if row[0]][: _MOST_ROWS // 2] + [row for row in found if not row[0]]
    shown = shown[:_MOST_ROWS]
    rows = [
        [
            who,
            f"{before:,.0f}",
            f"{after:,.0f}",
            f"{change:+z,.0f}",
            "" if share is None else f"{share:z.1%}",
        ][: 4 + closes]
        for _, who, before, after, change, share in shown
    ]
    print()
    headers = [level, "revenue before", "after", "change", "diversion"][: 4 + closes]
    print_table(headers, rows, [header != level for header in headers])
    if len(found) > len(shown):
        print(f"and {len(found) - len(shown):,} more in scenario_{level}s")


def _print_assumed(db: Connection, name: str) -> None:
    query = """
        with by_store as (
            select store_id, string_agg(attribute || ' ' || coalesce(value, 'blank'), ', ' order by attribute) as assumed
            from scenario_assumptions
            where scenario = ? and source not like 'given%' and value is distinct from before
            group by store_id
        )
        select list(store_id order by store_id) as ids, assumed from by_store group by assumed order by ids
    """
    found = db.execute(query, [name]).fetchall()
    if found:
        print()
    for ids, values in found[:_MOST_ROWS]:
        print(f"Assumed for {listing(ids, 3)}: {values}")
    if len(found) > _MOST_ROWS:
        print(f"and {len(found) - _MOST_ROWS:,} more in scenario_assumptions")
