"""How sure the figures are, as a run prints them."""

from tradearea.cli.basis import on_model
from tradearea.cli.console import print_table
from tradearea.study.schema import Study
from tradearea.warehouse.connection import Connection

_CHAINS = 10
_CLOSEST = f"""
select from_chain, rival.to_chain, rival.diversion, rival.diversion_lower, rival.diversion_upper,
    outside.diversion, outside.diversion_lower, outside.diversion_upper
from (from chain_diversion_intervals where model = $1 and to_chain = '(outside)') as outside
left join (from chain_diversion_intervals where model = $1 and to_chain <> '(outside)' and diversion > 0) as rival
    using (from_chain)
join chain_elasticities as own on own.model = $1 and own.chain = from_chain
qualify row_number() over (partition by from_chain order by rival.diversion desc, rival.to_chain) = 1
order by own.predicted desc, from_chain limit {_CHAINS}
"""


def print_intervals(db: Connection, study: Study) -> None:
    for name in (name for name, model in study.revenue_models.items() if model.intervals):
        query = "select draws, level, borrowed_from from intervals where model = ?"
        [(draws, level, *basis)] = db.execute(query, [name]).fetchall()
        print(f"\n{100 * level:g}% intervals from {draws:,} draws, {on_model(db, name, *basis)}\n")
        rows = [
            (chain, rival or "", _interval(*figures[:3]), _interval(*figures[3:]))
            for chain, rival, *figures in db.execute(_CLOSEST, [name]).fetchall()
        ]
        headers = ["largest chains", "closest rival", "diversion to it", "to the outside good"]
        print_table(headers, rows, [False, False, True, True])
        for merger in (key for key, each in study.screens.items() if study.model_of(each) == name):
            _print_chances(db, merger, level)


def _interval(value: float | None, lower: float | None, upper: float | None) -> str:
    if value is None:
        return ""
    return f"{value:.1%} " + (
        "(no interval)" if lower is None or upper is None else f"({lower:.1%} to {upper:.1%})"
    )


def _print_chances(db: Connection, merger: str, level: float) -> None:
    query = """
        select unit, n_flagged, n_sure, n_doubtful, n_clear from merger_certainty where merger = ? order by unit desc
    """
    labels = {"tract": "tracts in the overlap", "store": "parties' stores"}
    rows = [
        (labels[unit], *(f"{n:,}" for n in counts))
        for unit, *counts in db.execute(query, [merger]).fetchall()
    ]
    print(f"\nMerger {merger}: how sure the verdicts are. Sure means in at least {100 * level:g}% of draws\n")
    headers = ["", "flagged at the estimate", "surely flagged", "in doubt", "surely not"]
    print_table(headers, rows, [False, True, True, True, True])
