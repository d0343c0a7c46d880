"""A panel's openings and closings, and which parameters there are enough of them to estimate."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradearea.errors import counted, listing
from tradearea.estimation.core.rows import point_to
from tradearea.estimation.revenue.objective import Objective
from tradearea.estimation.revenue.panel.stack import Stack

# With fewer events than the first, a parameter is left to the levels. With fewer than the second, its error is rough.
FEWEST, FEW = 10, 30


@dataclass(frozen=True)
class Events:
    n_openings: int
    n_closings: int
    # By parameter, for alpha and each mu: the events near a store whose changes are fitted, of that nest for a mu.
    useful: dict[str, int]

    @classmethod
    def of(cls, levels: Objective, stack: Stack, rows: np.ndarray) -> "Events":
        """`rows` are those whose changes are fitted."""
        demand, pairs = levels.demand, stack.market.pairs
        share = np.zeros((stack.identity.max() + 1, len(stack.periods)))
        np.add.at(share, (stack.identity, stack.period), stack.open_share)
        # Two linked ids may leave a gap of a few weeks, which is no event.
        is_linked = (
            pd.Series(stack.market.stores["store_id"]).groupby(stack.identity).nunique().to_numpy() > 1
        )
        most = share.max(axis=1) - np.where(is_linked, 0.5, 1e-9)
        opens, closes = share[:, 0] < most, share[:, -1] < most
        is_fitted, is_event = np.zeros(len(stack.period), bool), (opens | closes)[stack.identity]
        is_fitted[rows] = True
        of_event = np.flatnonzero(is_event[pairs.store])
        store, tract = pairs.store[of_event], np.searchsorted(pairs.start, of_event, side="right") - 1

        def near(members: np.ndarray) -> int:
            marks = np.r_[(is_fitted & members & ~is_event)[pairs.store], False]
            has_rival = np.logical_or.reduceat(marks, pairs.start[:-1])
            return len(np.unique(stack.identity[store[members[store] & has_rival[tract]]]))

        useful = {f"mu[{nest}]": near(demand.store_nest == k) for k, nest in enumerate(demand.nests)}
        useful["alpha"] = near(np.ones(len(is_event), bool))
        return cls(
            int(opens.sum()),
            int(closes.sum()),
            {k: n for k, n in useful.items() if k not in demand.model.fixed},
        )

    @property
    def from_changes(self) -> list[str]:
        return [name for name, n in self.useful.items() if n >= FEWEST]

    def warning(self) -> str | None:
        def having(least: int, below: int) -> str:
            return listing([f"{name} ({n})" for name, n in self.useful.items() if least <= n < below], 30)

        sentences = []
        if left := having(0, FEWEST):
            sentences.append(
                f"Too few openings and closings near a rival to identify {left}; {FEWEST} are needed. Each is fitted "
                "to the levels of revenue instead, as in a one-period fit, which can mistake the quality of stores "
                "for substitution."
            )
        if rough := having(FEWEST, FEW):
            sentences.append(
                f"Few openings and closings identify {rough}, so those standard errors may be too small."
            )
        if not sentences:
            return None
        found = (
            f"The panel has {counted(self.n_openings, 'opening')} and {counted(self.n_closings, 'closing')}."
        )
        return " ".join([found, *sentences, "Add periods, use fewer nests, or give values under fixed."])


def gaps_warning(stack: Stack) -> str | None:
    """A row that is missing between two others would pass for a closing and an opening."""
    stores = stack.market.stores
    periods = pd.Series(stack.period).groupby(stores["store_id"].to_numpy())
    has_gap = periods.transform("max") - periods.transform("min") + 1 > periods.transform("size")
    if not (faulty := (has_gap & (periods.cumcount() == 0)).to_numpy()).any():
        return None
    return (
        f"{point_to(stores, 'store', faulty)}: it has no row for a period between two others, and is taken to be "
        "closed then. If it was open, add the row, with a blank revenue."
    )
