"""Each chain's closest rivals."""

from typing import Any

from tradearea.report.source import Part, Section, Source

_CHAINS = """
select r.*, e.distance_elasticity, e.income_elasticity
from chain_rivals as r join chain_elasticities as e using (model, chain)
where model = ? order by r.predicted desc, chain
"""


def _read(source: Source) -> dict[str, Any]:
    return {"models": {name: source.rows(_CHAINS, name) for name in source.study.revenue_models}}


SECTION = Section("rivals", "Closest rivals", ("chain_rivals", "chain_elasticities"), _read, Part.EVIDENCE)
