"""Several periods as one market, so that one pass of the kernel serves them all.

A store has a row for each period. A tract has a row for each stretch of a period in which the same stores are open
to it, with that share of the period's budget. Adding up over stretches is exact. Where there would be too many, a
store that is open for part of a stretch competes in all of it, with exp(u / mu) multiplied by that part.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tradearea.errors import InputError
from tradearea.estimation.core.market import Market
from tradearea.estimation.core.rows import point_to
from tradearea.estimation.revenue.panel.links import first_ids, successors
from tradearea.estimation.revenue.periods import (
    chosen_periods,
    has_periods,
    period_labels,
    period_of,
    tracts_in,
    windows,
)
from tradearea.estimation.revenue.sample import usable_tracts
from tradearea.spatial.cells import in_cell_order
from tradearea.spatial.choice_sets import ChoiceSets, Distances
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.revenue import RevenueModel

# A period is cut at no more than this many dates, and at fewer if the pairs could pass the second number.
_MOST_CUTS, _MOST_PAIRS = 11, 2_000_000
# Of a period. A store that is open for less may well have no row in it.
_BRIEF = 0.1


@dataclass(frozen=True)
class Stack:
    """Arrays are by store row."""

    market: Market
    periods: list[str]
    period: np.ndarray
    # The share of its period for which the store is open.
    open_share: np.ndarray
    # The same for one store in every period, and for ids that are linked.
    identity: np.ndarray

    @property
    def is_whole(self) -> np.ndarray:
        return self.open_share == 1


@dataclass(frozen=True)
class Panel:
    """The stores of every period, and what it takes to make a market of each."""

    stores: pd.DataFrame
    # A period's tracts, in the order of their cells.
    tracts: Callable[[str], pd.DataFrame]
    tracts_have_periods: bool
    rule: ChoiceRule
    unit: str
    distances: Distances = None
    link_stores: bool = False

    @classmethod
    def around(
        cls,
        market: Market,
        model: RevenueModel,
        stores: pd.DataFrame,
        tracts: pd.DataFrame,
        rule: ChoiceRule,
        unit: str,
        distances: Distances,
    ) -> "Panel":
        """`stores` and `tracts` are of every period. Unless the tracts have periods, the market's own serve for all."""
        changes = has_periods(tracts, period_of(market.stores))

        def tracts_of(period: str) -> pd.DataFrame:
            return (
                in_cell_order(usable_tracts(tracts_in(tracts, period), stores, model)[0], "tract_id")
                if changes
                else market.tracts
            )

        return cls(stores, tracts_of, changes, rule, unit, distances, bool(model.link_stores))

    @cached_property
    def _in_order(self) -> pd.DataFrame:
        return in_cell_order(self.stores, "store_id")

    @cached_property
    def _labels(self) -> pd.Series:
        labels = period_labels(self.stores)
        return pd.Series(index=self.stores.index, dtype="str") if labels is None else labels

    def replaced(self, periods: Sequence[str]) -> dict[str, str]:
        """By new id, the closed store whose address it took, from the first of `periods` to the last."""
        order = list(periods)
        with suppress(InputError):
            order = chosen_periods(self.stores, "all")
        position = pd.Index(order[order.index(periods[0]) : order.index(periods[-1]) + 1]).get_indexer(
            self._labels
        )
        return successors(self.stores[position >= 0], position[position >= 0])

    def unlisted(self, periods: Sequence[str]) -> dict[str, str]:
        """A warning of stores that the distance table lacks, as one that was made for today's stores would."""
        if not isinstance(self.distances, pd.DataFrame):
            return {}
        stores = self.stores[self._labels.isin(periods)].drop_duplicates("store_id")
        if not (absent := ~stores["store_id"].isin(self.distances["store_id"].unique()).to_numpy()).any():
            return {}
        return {
            "every_store_has_distances": f"{point_to(stores, 'store', absent)}: not in the distance table, so the model "
            "has no rival gain or lose when such a store closes or opens. Add the stores of every period to the table."
        }

    def rowless(self, periods: Sequence[str]) -> str | None:
        """A warning of stores whose own dates have them open in a period before their first row, or after their last."""
        position = pd.Index(periods).get_indexer(self._labels)
        rows = self.stores.assign(_position=position, revenue=np.nan)[position >= 0].sort_values("_position")
        for column, keep, side in (("opened", "first", 1), ("closed", "last", -1)):
            if column not in rows:
                continue
            ends = rows[~rows["store_id"].duplicated(keep) & rows[column].notna()]
            for j, period in enumerate(periods):
                opens, closes = windows(ends, period, self._labels.unique())
                lacks = (side * (ends["_position"].to_numpy() - j) > 0) & (closes - opens > _BRIEF)
                if lacks.any():
                    return (
                        f"{point_to(ends, 'store', lacks)}: by its {column} date it was open in {period}, but it has no "
                        "row then, and is taken to be closed. If it was open, add the row, with a blank revenue."
                    )
        return None

    def stack(self, periods: Sequence[str]) -> Stack:
        markets = [self._market(period) for period in periods]
        cuts = min(_MOST_CUTS, max(_MOST_PAIRS // sum(len(market.pairs) for market in markets) - 1, 0))
        if most := self.rule.most_stores if cuts else None:
            markets = [self._with_reserves(market, most) for market in markets]
        markets = [_in_stretches(market, cuts, most) for market in markets]
        sizes = [len(market.stores) for market in markets]
        stores = pd.concat([market.stores for market in markets], ignore_index=True)
        share, covered = (
            (stores.pop("_closes") - stores.pop("_opens")).to_numpy(),
            stores.pop("_covered").to_numpy(),
        )
        pairs = ChoiceSets.from_sizes(
            np.concatenate([market.pairs.sizes for market in markets]),
            np.concatenate(
                [m.pairs.store + np.int32(n) for m, n in zip(markets, np.cumsum([0, *sizes]), strict=False)]
            ),
            np.concatenate([market.pairs.distance for market in markets]),
        )
        market = Market(
            stores,
            pd.concat([market.tracts for market in markets], ignore_index=True),
            pairs,
            np.concatenate([market.duration for market in markets if market.duration is not None]),
            None if np.allclose(share, covered, rtol=1e-12, atol=0) else share / covered,
        )
        ids = first_ids(stores["store_id"], self.replaced(periods) if self.link_stores else {})
        return Stack(
            market, list(periods), np.repeat(np.arange(len(sizes)), sizes), share, pd.factorize(ids)[0]
        )

    def _market(self, period: str) -> Market:
        stores = self._in_order[period_labels(self._in_order) == period]
        opens, closes = windows(stores, period, self._labels.unique())
        stores = stores.assign(_opens=opens, _closes=closes)[closes > opens]
        return Market.build(stores, self.tracts(period), self.rule, self.unit, self.distances, sort=False)

    def _with_reserves(self, market: Market, most: int) -> Market:
        """With the next nearest stores too, which take the places of those that are shut for part of the period."""
        stores = market.stores
        if not (extra := min(most, int((stores["_closes"] - stores["_opens"] < 1).sum()))):
            return market
        rule = self.rule.model_copy(update={"nearest": most + extra})
        return Market.build(stores, market.tracts, rule, self.unit, self.distances, sort=False)


def _in_stretches(market: Market, most_cuts: int, most_stores: int | None) -> Market:
    """The stores gain `_covered`, the length of the stretches in which they compete."""
    stores, pairs, n_tracts = market.stores, market.pairs, len(market.tracts)
    opens, closes = stores["_opens"].to_numpy(), stores["_closes"].to_numpy()
    events = np.r_[opens[opens > 0], closes[closes < 1]]
    if len(cuts := np.unique(events)) > most_cuts:
        cuts = np.unique(np.quantile(events, np.linspace(0, 1, most_cuts + 2)[1:-1], method="nearest"))
    edges = np.r_[0, cuts, 1]
    is_open = (opens < edges[1:, None]) & (closes > edges[:-1, None])
    stores = stores.assign(_covered=np.diff(edges) @ is_open)
    if not len(cuts):
        return replace(market, stores=stores, duration=np.ones(n_tracts))

    # A tract begins a new row only when one of its own stores opens or closes.
    begins = np.ones((len(is_open), n_tracts), bool)
    for j, changed in enumerate(is_open[1:] != is_open[:-1], 1):
        begins[j] = np.bincount(pairs.tract[changed[pairs.store]], minlength=n_tracts) > 0
    ends = np.minimum.accumulate(np.where(begins, edges[:-1, None], 1.0)[:0:-1])[::-1]
    duration = (np.vstack([ends, np.ones(n_tracts)]) - edges[:-1, None])[begins]
    kept = [
        np.flatnonzero(rows[pairs.tract] & now[pairs.store])
        for rows, now in zip(begins, is_open, strict=True)
    ]
    if most_stores:
        kept = [each[_places(pairs.tract[each]) < most_stores] for each in kept]
    sizes = np.array([np.bincount(pairs.tract[each], minlength=n_tracts) for each in kept])[begins]
    listed = np.concatenate(kept)
    tracts = market.tracts.iloc[np.nonzero(begins)[1]]
    return Market(
        stores, tracts, ChoiceSets.from_sizes(sizes, pairs.store[listed], pairs.distance[listed]), duration
    )


def _places(tract: np.ndarray) -> np.ndarray:
    """Each pair's position among those of its tract."""
    return np.arange(len(tract)) - np.searchsorted(tract, tract)
