"""Each price index as the report compares and draws it: by chain, or by store if it knows no chain."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tradearea.report.source import Row, Source

PRICE_TABLES = ("price_indices", "price_index_summary", "price_index_coverage")
# What one index's charts may hold. Each value adds about eight bytes to the file.
MOST_VALUES = 100_000
_MOST = {"line": 8, "region": 12, "household_type": 12, "category": 60}
_FEWEST_CATEGORIES = 6
ALL_REGIONS = "(all regions)"

_HOMESCAN = """
select chain as line, category, coalesce(region, '') as region, coalesce(household_type, '') as household_type,
    period, value, imputed_share, ln(if(value > 0, value, null)) as log_value, true as compared
from price_indices where name = $name
"""
# Few chains are in every region, so they are compared on all of their stores.
_SCANNER_CHAINS = f"""
select coalesce(chain, '(unknown)') as line, category, place as region, '' as household_type, period,
    sum(spend * s.value) / sum(spend) as log_value, log_value as value, 0.0 as imputed_share,
    place = '{ALL_REGIONS}' as compared
from (select *, unnest(['{ALL_REGIONS}', region]) as place from store_price_indices where name = $name) as s
where place = '{ALL_REGIONS}'
    or place is not null and (select count(distinct region) from store_price_indices where name = $name) > 1
group by chain, category, place, period
"""
_SCANNER_STORES = """
select store_id as line, category, '' as region, '' as household_type, period, value, 0.0 as imputed_share,
    value as log_value, true as compared
from store_price_indices where name = $name
"""
# Only like is set against like, so a chain does not look cheap for missing a dear category or a late period.
_LEVELS = """
, shown as (from cells where compared), by_category as (
    select c.line, category, avg(c.log_value - r.log_value) as gap, count(c.value) as n,
        sum(c.imputed_share) filter (c.value is not null) as imputed
    from shown as c left join (from shown where line = $reference) as r using (category, region, household_type, period)
    group by all
)
select line, exp(sum(gap * kept_spend) / sum(kept_spend) filter (gap is not null)) as level,
    count(gap) as n_categories,
    sum(n) / (select count(distinct (category, region, household_type)) * count(distinct period) from shown) as priced,
    sum(imputed) / nullif(sum(n), 0) as imputed_share
from by_category join (from price_index_coverage where name = $name) using (category)
group by line
"""


@dataclass(frozen=True)
class IndexView:
    source: Source
    # Its row in price_index_summary.
    summary: Row
    # Its base chain or, if it has none, another index's, so that their tables read alike.
    base: str | None

    @cached_property
    def noun(self) -> str:
        named = "select count(chain) from price_indices where name = ?"
        by_store = self.is_scanner and not self.source.value(named, self.summary["name"])
        return "store" if by_store else "chain"

    @property
    def is_scanner(self) -> bool:
        return self.summary["method"] == "scanner"

    @cached_property
    def reference(self) -> str | None:
        """The base chain, or else the largest."""
        return next(iter(self.labels["line"]), None)

    @cached_property
    def levels(self) -> list[Row]:
        """Each chain's prices against the reference's, the largest chain first."""
        found = self._read(_LEVELS, reference=self.reference).set_index("line").reindex(self.labels["line"])
        found = found.rename_axis("line").reset_index()
        return [
            {str(key): None if pd.isna(value) else value for key, value in row.items()}
            for row in found.to_dict("records")
        ]

    @cached_property
    def labels(self) -> dict[str, list[str]]:
        """The labels that have a value: the base first, and then the largest."""
        lists = ", ".join(f"list(distinct {column}) as {column}" for column in _MOST)
        present = self._read(f"select {lists} from cells where value is not null").iloc[0]
        first = {"line": self.base, "region": self.summary["base_region"] or ALL_REGIONS}
        found = {}
        for column, sizes in self._sizes().items():
            labels = present[column] if isinstance(present[column], np.ndarray | list) else []
            ranked = sorted((label != first.get(column), -sizes.get(label, 0), label) for label in labels)
            found[column] = [label for *_, label in ranked]
        return found

    def chart(self) -> dict[str, Any]:
        periods = self._read("select distinct period::varchar as period from cells order by 1")["period"]
        kept = self._that_fit(len(periods))
        chosen = " and ".join(f"{column} in (select unnest(${column}))" for column in kept)
        cells = self._read(f"select * replace (period::varchar as period) from cells where {chosen}", **kept)
        order = ("region", "household_type", "category", "line")
        at = tuple(pd.Index(kept[column]).get_indexer(cells[column]) for column in order)
        at += (pd.Index(periods).get_indexer(cells["period"]),)
        shape = (*(len(kept[column]) for column in order), len(periods))
        values, imputed = np.full(shape, np.nan), np.zeros(shape, int)
        # A mean log pack price is easier to read as a price.
        values[at] = np.exp(cells["value"]) if self.is_scanner else cells["value"]
        imputed[at] = (100 * cells["imputed_share"].fillna(0)).round()
        series = {}
        for key in map(tuple, np.argwhere(np.isfinite(values).any(axis=-1))):
            line = {"value": [float(f"{each:.4g}") if np.isfinite(each) else None for each in values[key]]}
            series[",".join(map(str, key))] = line | (
                {"imputed": imputed[key].tolist()} if imputed[key].any() else {}
            )
        return {
            "period": self.summary["period_length"],
            "periods": periods.tolist(),
            "chains": kept["line"],
            "categories": kept["category"],
            "types": kept["household_type"],
            "regions": kept["region"],
            "imputes": bool((imputed[np.isfinite(values)] > 50).any()),
            "series": series,
        }

    def _that_fit(self, n_periods: int) -> dict[str, list[str]]:
        kept = {column: self.labels[column][:most] for column, most in _MOST.items()}
        while n_periods * np.prod([len(labels) for labels in kept.values()]) > MOST_VALUES:
            longer = max(kept["region"], kept["household_type"], key=len)
            if len(kept["category"]) > _FEWEST_CATEGORIES:
                kept["category"].pop()
            elif len(longer) > 1:
                longer.pop()
            else:
                break
        return kept

    def _sizes(self) -> dict[str, dict[str, float]]:
        def totals(query: str, *parameters: object) -> dict[str, float]:
            return dict(self.source.db.execute(f"{query} group by 1", parameters).fetchall())

        name = self.summary["name"]
        # Rounded, so that the order of addition cannot break a tie.
        spend = "round(sum(spend), 2)"
        categories = totals(f"select category, {spend} from price_index_coverage where name = ?", name)
        if self.is_scanner:
            line = "store_id" if self.noun == "store" else "chain"
            lines, regions = (
                totals(f"select {column}, {spend} from store_price_indices where name = ?", name)
                for column in (line, "region")
            )
            types = {}
        else:
            lines = totals(f"select chain, {spend} from purchases")
            regions, types = (
                totals(f"select {column}, count(*) from households")
                for column in ("region", "household_type")
            )
        return {"line": lines, "region": regions, "household_type": types, "category": categories}

    def _read(self, query: str, **parameters: object) -> pd.DataFrame:
        cells = _SCANNER_STORES if self.noun == "store" else _SCANNER_CHAINS if self.is_scanner else _HOMESCAN
        parameters["name"] = self.summary["name"]
        return self.source.db.execute(f"with cells as ({cells}) {query}", parameters).df()


def index_views(source: Source) -> list[IndexView]:
    if not source.has(*PRICE_TABLES):
        return []
    summaries = {row["name"]: row for row in source.rows("from price_index_summary")}
    summaries = {name: summaries[name] for name in source.study.price_indices}
    base = next(filter(None, (row["base_chain"] for row in summaries.values())), None)
    views = [IndexView(source, row, row["base_chain"] or base) for row in summaries.values()]
    # The findings and the prices section share them.
    return source.remembered.setdefault("index_views", views)
