"""Reads the stored reasons not to rely on a result."""

from dataclasses import dataclass

from tradearea.warehouse.connection import Connection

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
