"""The first stage of the two-stage index: each group's price at each chain, for each household type and period."""

import numpy as np
import pandas as pd

from tradearea.cython_ext import default_threads
from tradearea.cython_ext.median_prices import add_prices


class GroupPrices:
    """Sums over the products of some groups, which may be added a few products at a time.

    `calendar` has a row for each period: its `quarter_no`, counted from 0, and its `place` in time.
    """

    def __init__(self, groups: np.ndarray, n_chains: int, n_types: int, calendar: pd.DataFrame) -> None:
        self._groups, self._shape = groups, (len(groups), n_chains, n_types, len(calendar))
        self._quarter_of, self._place = (_integers(calendar[name]) for name in ("quarter_no", "place"))
        self._weights = np.zeros((len(groups) * n_chains, n_types))
        self._prices, self._imputed = np.zeros((2, *self._weights.shape, len(calendar)))

    def add(self, listings: pd.DataFrame, weights: pd.DataFrame, lines: pd.DataFrame) -> None:
        """`listings` are products at chains, in the order of their consecutive numbers. `lines` are all of theirs."""
        _, n_chains, n_types, _ = self._shape
        products, product = np.unique(listings["product_no"], return_inverse=True)
        by_product = np.zeros((len(products), n_types))
        by_product[np.searchsorted(products, weights["product_no"]), weights["type_no"]] = weights["weight"]
        shelf = (
            np.searchsorted(self._groups, listings["group_no"]) * n_chains + listings["chain_no"].to_numpy()
        )
        np.add.at(self._weights, shelf, by_product[product])
        quarter = _integers(lines["quarter_no"])
        add_prices(
            _integers(lines["listing_no"] - listings["listing_no"].iloc[0]),
            _integers(lines["period_no"]),
            quarter,
            np.ascontiguousarray(lines["price"], float),
            self._quarter_of,
            self._place,
            max(quarter.max(), self._quarter_of.max()) + 1,
            _integers(shelf),
            by_product[product],
            self._prices,
            self._imputed,
            default_threads(),
        )

    def relatives(self, base_chain: int) -> pd.DataFrame:
        """Each price over the base chain's in the first period, where both exist, and its imputed share."""
        weights, n_periods = self._weights.reshape(self._shape[:3]), self._shape[3]
        group, chain, kind = found = np.nonzero((weights > 0) & (weights[:, [base_chain]] > 0))
        prices, imputed = (sums.reshape(self._shape) for sums in (self._prices, self._imputed))
        base = prices[group, base_chain, kind, 0] / weights[group, base_chain, kind]
        relative, share = prices[found], imputed[found]
        relative /= weights[found][:, None]
        relative /= base[:, None]
        share /= weights[found][:, None]
        keys = {"chain_no": chain, "group_no": self._groups[group], "type_no": kind}
        return pd.DataFrame(
            {name: np.repeat(_integers(key), n_periods) for name, key in keys.items()}
            | {
                "period_no": np.tile(np.arange(n_periods, dtype=np.int32), len(group)),
                "relative": relative.ravel(),
                "imputed": share.ravel(),
            },
            copy=False,
        )


def _integers(values: np.ndarray | pd.Series) -> np.ndarray:
    return np.ascontiguousarray(values, np.int32)
