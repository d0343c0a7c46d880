"""For each tract, the range of sold share that leaves it clear.

With the parties' share m, the buyer's b, and x sold, delta is the merger's own plus 20,000 x (x + b - m): a
parabola with its lowest point at (m - b) / 2, where the two firms are equal. The HHI and the larger firm's share
are symmetric about that point too, so every test is passed on an interval around it, and so is any mix of them.
"""

import numpy as np

from tradearea.competition.deal import Deal
from tradearea.competition.flows import Flows
from tradearea.competition.remedies.sale import POINT_PLACES, SHARE_PLACES
from tradearea.study.merger import Thresholds

_MOST_STEPS = 20_000


def clear_ranges(
    flows: Flows, deal: Deal, buyer: str, limits: Thresholds, presumed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The least and most that may be sold in each tract. The first is the larger where nothing will do."""
    owner = flows.market.stores["owner"].to_numpy()
    shares = deal.tract_shares(flows, np.c_[deal.members(deal.party), owner == buyer])
    parted = 2 * (shares[:, :-1] * deal.tract_shares(flows, deal.members(deal.kept_by))).sum(axis=1)
    merged, held = shares[:, :-1].sum(axis=1), shares[:, -1]
    if (limits.presumed_hhi, limits.presumed_share, limits.presumed_delta) == (None, None, None):
        return np.zeros(len(held)), np.full(len(held), np.inf)
    least_delta = 10_000 * ((merged + held) ** 2 / 2 - (shares**2).sum(axis=1) - parted)

    def reach(most_delta: np.ndarray | float) -> np.ndarray:
        room = most_delta + 0.5 * 10.0**-POINT_PLACES - least_delta
        return np.where(room >= 0, np.sqrt(np.abs(room) / 20_000), -np.inf)

    levels = []
    if limits.presumed_hhi is not None:
        levels.append(reach(limits.presumed_hhi - deal.tract_hhi(flows)))
    if limits.presumed_share is not None:
        levels.append(limits.presumed_share + 0.5 * 10.0**-SHARE_PLACES - (merged + held) / 2)
    half = np.maximum(reach(limits.presumed_delta or 0.0), np.min(levels, axis=0) if levels else -np.inf)
    low, high = (merged - held) / 2 - half, (merged - held) / 2 + half
    # With nothing sold, the merger's own verdict stands.
    return np.where(presumed, np.maximum(low, 1e-100), 0.0), np.where(presumed, high, np.maximum(high, 0.0))


def within_reach(shares: np.ndarray, low: float, high: float) -> bool | None:
    """Whether some set of `shares` adds up to something from `low` to `high`; None if that takes too long."""
    usable = np.sort(shares[shares <= high])[::-1]
    ordered, rest = usable.tolist(), [*np.cumsum(usable[::-1])[::-1].tolist(), 0.0]
    open_sets = [(0, 0.0)] if low <= high else []
    for _ in range(_MOST_STEPS):
        if not open_sets:
            return False
        position, total = open_sets.pop()
        if total >= low:
            return True
        if total + rest[position] >= low:
            open_sets.append((position + 1, total))
            if total + ordered[position] <= high:
                open_sets.append((position + 1, total + ordered[position]))
    return None
