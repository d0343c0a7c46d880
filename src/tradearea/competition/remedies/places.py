"""Tracts and areas in one form, and each as the search's tests."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from tradearea.competition.areas import StoreAreas, screen_areas
from tradearea.competition.deal import Deal
from tradearea.competition.flows import Flows
from tradearea.competition.guidelines import NO_CONCERN, PRESUMED, thresholds_of
from tradearea.competition.merger import screen
from tradearea.competition.remedies.problem import Problem, Terms, Tests, on_grid
from tradearea.competition.remedies.ranges import SOME, clear_ranges
from tradearea.competition.remedies.sale import Offer
from tradearea.estimation.core.ratio import ratio
from tradearea.study.merger import Merger, Thresholds

# Decimals kept after a sale. One that only renames an owner must leave a delta of 0, and not of 1e-13.
POINT_PLACES, SHARE_PLACES = 7, 11


@dataclass(frozen=True)
class Places:
    #: Places by stores. Each store of the market that is in a place has an entry there.
    shares: sparse.csr_array
    #: The merger's own screen, with a row for each place. The first column is its id.
    merged: pd.DataFrame
    limits: Thresholds

    @classmethod
    def of_tracts(cls, flows: Flows, deal: Deal, merger: Merger) -> "Places":
        shares = sparse.diags_array(ratio(1.0, deal.inside(flows), 0.0)) @ flows.by_tract
        shares.data *= deal.in_market[shares.indices]
        shares.eliminate_zeros()
        found = screen(flows, deal, merger).tracts.assign(in_overlap=True)
        merged = flows.market.tracts[["tract_id"]].merge(found, how="left")
        merged = merged.assign(in_overlap=merged["in_overlap"].notna()).fillna({"verdict": NO_CONCERN})
        return cls(shares, merged, thresholds_of(merger).model_copy(update={"presumed_owners": None}))

    @classmethod
    def of_areas(cls, areas: StoreAreas, deal: Deal, merger: Merger) -> "Places":
        limits = thresholds_of(merger)
        merged = screen_areas(areas, deal, limits).rename(columns={"overlap": "in_overlap"})
        return cls(areas.shares, merged, limits)

    @property
    def presumed(self) -> np.ndarray:
        return (self.merged["verdict"] == PRESUMED).to_numpy()

    @property
    def members(self) -> sparse.csr_array:
        shares = self.shares
        return sparse.csr_array((np.ones(shares.nnz), shares.indices, shares.indptr), shape=shares.shape)

    def problem(self, offer: Offer, costs: np.ndarray) -> Problem:
        deal, limits, members, n = offer.deal, self.limits, self.members, len(self.merged)
        firms = np.c_[deal.merging, deal.after[:, None] == offer.codes].astype(float)
        rest = sparse.diags_array(1 - firms.sum(axis=1)) @ deal.owned(deal.after)
        owned, n_stores = self.shares @ firms, (members @ firms).astype(int)
        hhi = (self.shares @ deal.owned(deal.before)).power(2).sum(axis=1)
        most_owners = np.full(n, -1)
        if limits.presumed_owners:
            before, others = ((members @ each > 0).sum(axis=1) for each in (deal.owned(deal.before), rest))
            most_owners = np.minimum(limits.presumed_owners, before - 1) - others

        has_level = limits.presumed_hhi is not None or limits.presumed_share is not None
        most_delta = limits.presumed_delta or (0.0 if has_level else limits.presumed_delta)
        most_share = np.inf if limits.presumed_share is None else limits.presumed_share
        terms = Terms(
            offer.retention,
            _fraction(limits.presumed_hhi) if has_level else -np.inf,
            most_share + 0.5 * 10.0**-SHARE_PLACES,
        )
        shares = self.shares[:, offer.offered]
        shares.sort_indices()
        shares.data = on_grid(np.maximum(shares.data, SOME))
        tests = Tests(
            presumed=self.presumed,
            merged=owned[:, 0].copy(),
            held=owned[:, 1:],
            allowed=hhi + _fraction(most_delta),
            others=(self.shares @ rest).power(2).sum(axis=1),
            most_owners=most_owners,
            n_merged=n_stores[:, 0],
            present=n_stores[:, 1:] > 0,
            low=np.zeros(n),
            high=np.full(n, np.inf),
            holder=np.full(n, -1),
            centre=np.full(n, -1),
        )
        low, high, touched = tests.low.copy(), tests.high.copy(), (n_stores[:, 0] > 0) | self.presumed
        low[touched], high[touched] = clear_ranges(tests[touched], terms)
        return Problem(shares, replace(tests, low=low, high=high), terms, costs)


def _fraction(points: float | None) -> float:
    """The most that does not round to more than a threshold."""
    return np.inf if points is None else (points + 0.5 * 10.0**-POINT_PLACES) / 10_000
