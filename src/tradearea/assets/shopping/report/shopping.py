"""Where the panel's households shop, and how much of their spend the household-weeks keep."""

from typing import Any

from tradearea.assets.shopping.summary import described
from tradearea.report.source import Part, Section, Source

_MOST_ROWS = 200
_CHAINS = """
with visits as (
    select chain, count(*) as n_trips, sum(spend) as spend, avg(distance) as distance
    from shopping_trips where left_out_because is null group by chain
)
select *, spend / sum(spend) over () as spend_share, count(*) over () as n_chains
from visits left join (from shopping_chains where sample = 'all') using (chain)
order by round(spend, 2) desc, chain limit ?
"""


def _read(source: Source) -> dict[str, Any]:
    return {
        "described": described(source),
        "chains": source.rows(_CHAINS, _MOST_ROWS),
    }


_NEEDS = ("shopping_summary", "shopping_trips", "shopping_chains", "household_weeks", "store_draw_fit")
SECTION = Section("shopping", "Shopping", _NEEDS, _read, Part.DATA)
