"""Reads the stored reasons not to rely on a result."""

from dataclasses import dataclass

from tradearea.estimation.core.reliability import REASONS, do_not_rely
from tradearea.warehouse.assumptions import assumed_sizes
from tradearea.warehouse.connection import Connection, relations

TABLE = "result_warnings"


@dataclass(frozen=True)
class ResultWarning:
    kind: str
    name: str
    warning: str
    reason: str
    message: str

    @property
    def subject(self) -> str:
        return f"{self.kind.capitalize()} {self.name}"


def read_warnings(db: Connection, kind: str | None = None, name: str | None = None) -> list[ResultWarning]:
    """All of them, or those of one model, merger or price index. A fit that did not converge comes first."""
    query = f"""
        select kind, name, warning, reason, string_agg(message, ' ' order by step, message)
        from {TABLE} where $1::varchar is null or (kind = $1 and name = $2)
        group by kind, name, warning, reason order by warning <> 'converged', kind, name, warning
    """
    return [ResultWarning(*row) for row in db.execute(query, [kind, name]).fetchall()]


def about_results(db: Connection) -> list[str]:
    """The warnings for someone who reads the warehouse with SQL, and so sees no summary."""
    tables = relations(db)
    is_stored = TABLE in tables and "reason" in db.sql(f"from {TABLE}").columns
    found = [(each.kind, each.name, each.reason) for each in (read_warnings(db) if is_stored else [])]
    loans = []
    if "fits" in tables:
        # A warehouse from an earlier release has only this.
        stuck = db.sql("select model from fits where not converged order by all").fetchall()
        found += [("model", model, REASONS["converged"].words) for (model,) in stuck]
        # A warehouse from before borrowing lacks the column.
        if "borrowed_from" in db.sql("from fits").columns:
            query = "select model, borrowed_from from fits where borrowed_from is not null order by all"
            loans = db.sql(query).fetchall()
    return [
        *(
            do_not_rely(f"The {kind} {name}", [reason], "its numbers")
            for kind, name, reason in dict.fromkeys(found)
        ),
        *(
            f"The parameters of model {model} are borrowed from {source}, and not fitted to this market."
            for model, source in loans
        ),
        *(
            f"Sizes were assumed for {stores} in model {model}."
            for model, stores in assumed_sizes(db).items()
        ),
    ]
