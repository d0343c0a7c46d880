"""Semi-elasticities and diversion between sets of stores.

With R the tract's spending at a nest and B its budget, the response of F's revenue to G's utility is

    M(F, G) = 1[F = G] sum_{s in F} R_st / mu_k + sum_runs (1 - 1 / mu_k) R p_F|k p_G|k - sum_t B p_Ft p_Gt

which is two sparse products. Only sets that share a tract have an entry.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from tradearea.competition.flows import Flows
from tradearea.competition.groups import Groups
from tradearea.cython_ext.sparse_product import product_rows
from tradearea.errors import InputError
from tradearea.estimation.core.ratio import ratio
from tradearea.estimation.core.rows import point_to
from tradearea.estimation.revenue.translation import as_modelled

OUTSIDE, REST = -1, -2
_ROWS_AT_ONCE = 512
# Up to this many sets, every two get a row, even if they share no tract.
_MOST_DENSE = 300


class Substitution:
    """`weight` scales each tract's response, as its price sensitivity does."""

    def __init__(self, flows: Flows, groups: Groups, weight: np.ndarray | float = 1.0) -> None:
        self.flows, self.groups = flows, groups
        shares, budget = flows.shares, flows.shares.budget * weight
        run_spend = budget[shares.run_tract] * shares.run_share
        # The matrices have the sets in map order, which keeps a tract's columns close in memory.
        self._set, self._column = groups.map_order, np.argsort(groups.map_order)
        by_run, by_tract = flows.by_run, flows.by_tract
        if not groups.are_single_stores:
            members = groups.members[:, self._set]
            by_run, by_tract = by_run @ members, by_tract @ members
        # A nest with mu = 1 adds nothing, and the matrix product is much of the cost.
        nested = shares.run_mu < 1
        self._shares = sparse.vstack([by_run if nested.all() else by_run[nested], by_tract], format="csr")
        self._scale = np.r_[((1 - 1 / shares.run_mu) * run_spend)[nested], -budget]
        self._direct = (by_run.T @ (run_spend / shares.run_mu))[self._column]
        #: The revenue that each set takes from the outside good with one more unit of utility.
        self.from_outside = (by_tract.T @ (budget * shares.outside))[self._column]

    @cached_property
    def own(self) -> np.ndarray:
        """M(F, F)."""
        shares = self._shares
        squared = sparse.csr_array((shares.data**2, shares.indices, shares.indptr), shape=shares.shape)
        # It is never below what comes from the outside good, though rounding can put it there.
        return np.maximum(self._direct + (squared.T @ self._scale)[self._column], self.from_outside)

    @cached_property
    def _weighted(self) -> sparse.csr_array:
        weighted = self._shares.T.tocsr()
        weighted.data *= self._scale[weighted.indices]
        return weighted

    def prepare(self) -> None:
        """Fills the caches, so that threads can share them."""
        _ = self.own, self._weighted

    def cross(self, rows: np.ndarray) -> sparse.coo_array:
        """M(F, G) for the sets F in `rows` and every other set G."""
        row, column, value = product_rows(self._weighted, self._shares, self._column[rows].astype(np.int64))
        return sparse.coo_array((value, (row, self._set[column])), shape=(len(rows), len(self.groups)))

    def gain_of(self, chosen: np.ndarray) -> np.ndarray:
        """For each set F, -M(F, G) where G is all the `chosen` sets. F must not be among them."""
        of_chosen = self._shares @ chosen[self._set].astype(float)
        return -(self._shares.T @ (self._scale * of_chosen))[self._column]


def price_weights(flows: Flows, slope: float | None) -> np.ndarray | None:
    """1 + slope (log income - its mean over the tracts that have a store)."""
    if slope is None:
        return None
    tracts, served = flows.market.tracts, flows.market.pairs.sizes > 0
    with np.errstate(all="ignore"):
        # As the model sees it: borrowed parameters put a missing income at its centre.
        income = np.log(as_modelled(flows.market, flows.fitted.demand.model).tracts["income"].to_numpy(float))
    spends = served & np.isfinite(income)
    weight = np.where(spends, 1 + slope * (income - income[spends].mean()), 1.0)
    if (weight <= 0).any():
        raise InputError(
            f"{point_to(tracts, 'tract', weight <= 0)}: with price_sensitivity = {slope:g}, people of that income "
            "would like higher prices. Bring it nearer to zero under [competition]."
        )
    return weight


def diversion(
    plain: Substitution, price_weight: np.ndarray | None = None, smallest: float = 0.0
) -> pd.DataFrame:
    """Rows `source` and `target`, as group numbers, OUTSIDE or REST: the rivals below `smallest` together."""
    priced = None if price_weight is None else Substitution(plain.flows, plain.groups, price_weight)
    revenue = plain.groups.total(plain.flows.revenue)
    # In map order, one set after another reads the same tracts.
    order = plain.groups.map_order
    live = order[((revenue > 0) & (plain.own > 0))[order]]
    is_dense = smallest == 0 and len(plain.groups) <= _MOST_DENSE

    def rows_of(rows: np.ndarray) -> pd.DataFrame:
        cross = plain.cross(rows)
        if is_dense:
            row, target = np.nonzero((rows[:, None] != np.arange(len(revenue))) & (revenue > 0))
            gain = 0.0 - cross.toarray()[row, target]
        else:
            kept = -cross.data >= smallest * plain.own[rows[cross.row]]
            row, target, gain = cross.row[kept], cross.col[kept], -cross.data[kept]
        every = np.arange(len(rows))
        ends = [OUTSIDE, REST] if smallest else [OUTSIDE]

        def gains(of: Substitution, block: sparse.coo_array, listed: np.ndarray) -> np.ndarray:
            rest = -np.bincount(block.row, block.data, len(rows)) - np.bincount(row, listed, len(rows))
            return np.concatenate([listed, of.from_outside[rows], np.maximum(rest, 0)][: len(ends) + 1])

        source = rows[np.concatenate([row, *[every for _ in ends]])]
        gained = gains(plain, cross, gain)
        by_price = np.full(len(source), np.nan)
        if priced is not None:
            block = priced.cross(rows)
            listed = 0.0 - block.tocsr()[row, target] if len(row) else np.zeros(0)
            by_price = gains(priced, block, listed) / priced.own[source]
        return pd.DataFrame(
            {
                "source": source,
                "target": np.r_[target, np.repeat(ends, len(rows))],
                "diversion": gained / plain.own[source],
                "price_diversion": by_price,
                "semi_elasticity": 0.0 - ratio(gained, revenue[source]),
            }
        )

    for substitution in filter(None, (plain, priced)):
        substitution.prepare()
    with ThreadPoolExecutor(plain.flows.fitted.demand.threads) as pool:
        table = pd.concat(pool.map(rows_of, np.array_split(live, max(1, -(-len(live) // _ROWS_AT_ONCE)))))
    return table.sort_values("source", kind="stable", ignore_index=True)


def labelled(table: pd.DataFrame, groups: Groups, names: dict[str, str]) -> pd.DataFrame:
    """Replaces `source` and `target` with `from_NAME` and `to_NAME`, for each NAME: column of the labels."""
    columns = {}
    for side, codes in (("from", table["source"]), ("to", table["target"])):
        for name, column in names.items():
            # REST and OUTSIDE index from the end.
            code, labels = pd.factorize(
                np.r_[groups.labels[column].to_numpy(object), ["(other stores)", "(outside)"]]
            )
            columns[f"{side}_{name}"] = pd.Categorical.from_codes(code[codes], labels)
    return pd.concat([pd.DataFrame(columns), table.drop(columns=["source", "target"])], axis=1)
