"""The hypothetical monopolist test: one owner of all an area's stores raises their prices, and no other price moves."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import sparse
from scipy.optimize.elementwise import bracket_minimum, find_minimum

from tradearea.competition.areas import StoreAreas
from tradearea.competition.flows import Flows
from tradearea.competition.prices.calibration import Calibration
from tradearea.cython_ext import default_threads
from tradearea.cython_ext.monopolist import JointProfits
from tradearea.estimation.core.ratio import ratio
from tradearea.spatial.sphere import TIE_WIDTH
from tradearea.spatial.store_distances import Measure, nearest_stores

RISE = 0.05
# The smallest reach is sought among this many of the nearest stores, and then among the next number.
_NEAREST = (8, 32, 128, 512)
# The monopolist chooses between a tenth and a hundred times today's prices.
_LOG_RANGE = (np.log(0.1), np.log(100))


class Monopolist:
    """Sets of stores are the rows of a compressed matrix: where each starts, and the stores."""

    def __init__(self, before: Calibration, flows: Flows) -> None:
        shares, self._profit = flows.shares, before.revenue * before.margins
        self._kernel = JointProfits(
            flows.by_run.tocsc(),
            shares.run_tract,
            shares.run_share,
            shares.run_mu,
            shares.outside,
            shares.budget,
            before.betas / before.spending.mu,
            before.margins,
        )

    def _profits(self, start: np.ndarray, stores: np.ndarray, rise: np.ndarray, growing: bool) -> np.ndarray:
        def of(first: int, last: int) -> np.ndarray:
            part = start[first : last + 1].astype(np.int64)
            members = stores[part[0] : part[-1]].astype(np.int32)
            return self._kernel.of(part - part[0], members, rise[first:last], growing)

        threads = default_threads()
        cuts = np.linspace(0, len(rise), 2 * threads + 1).astype(int)
        with ThreadPoolExecutor(threads) as pool:
            return np.concatenate([*pool.map(of, cuts[:-1], cuts[1:])])

    def gains(self, members: sparse.csr_array, rise: np.ndarray | float) -> np.ndarray:
        """The proportional change in each set's profit. No set may be empty."""
        profits = self._profits(members.indptr, members.indices, rise + np.zeros(members.shape[0]), False)
        return ratio(profits[members.indptr[1:] - 1], members @ self._profit) - 1

    def best_rises(self, members: sparse.csr_array) -> np.ndarray:
        """The one proportional rise, at all of a set's stores, that earns it most."""

        def shortfall(log_price: np.ndarray, row: np.ndarray) -> np.ndarray:
            return -self.gains(members[row.ravel().astype(int)], np.expm1(log_price.ravel())).reshape(
                log_price.shape
            )

        rows, (low, high) = np.arange(members.shape[0]), _LOG_RANGE
        around = bracket_minimum(
            shortfall, 0.05, xl0=-0.05, xr0=0.2, xmin=low, xmax=high, args=(rows,), maxiter=30
        )
        found = find_minimum(shortfall, around.bracket, args=(rows,), tolerances={"xatol": 5e-4})
        return np.where(around.success & found.success, np.expm1(found.x), np.nan)

    def growing_gains(self, stores: np.ndarray) -> np.ndarray:
        """For each row of stores, the gain of the set that ends with each."""
        start = np.arange(len(stores) + 1) * stores.shape[1]
        profits = self._profits(start, stores.ravel(), np.full(len(stores), RISE), True)
        return ratio(profits.reshape(stores.shape), np.cumsum(self._profit[stores], axis=1)) - 1


def monopolist_test(
    before: Calibration, flows: Flows, areas: StoreAreas, in_market: np.ndarray, unit: Measure
) -> dict[str, np.ndarray]:
    """Columns of `merger_areas`. Every store of an area counts in full, whatever its weight in shares."""
    monopolist = Monopolist(before, flows)
    return {
        "monopolist_gain": monopolist.gains(areas.members, RISE),
        "monopolist_rise": monopolist.best_rises(areas.members),
        "smallest_reach": _smallest_reaches(monopolist, areas, np.flatnonzero(in_market), unit),
    }


def _smallest_reaches(
    monopolist: Monopolist, areas: StoreAreas, counts: np.ndarray, unit: Measure
) -> np.ndarray:
    """A wider area can fail where a narrower one passes, so every reach is tried, from the least."""
    places, reach = areas.stores[["lat", "lon"]], np.full(len(areas.centre), np.nan)
    for most in _NEAREST:
        if not (left := np.flatnonzero(np.isnan(reach))).size:
            break
        # One more than is tried shows whether the last has another at the same distance.
        distance, store = nearest_stores(places.iloc[areas.centre[left]], places.iloc[counts], most + 1, unit)
        whole = np.diff(np.where(np.isnan(distance), 1e30, distance), append=np.inf)[:, :most] > TIE_WIDTH
        whole &= ~np.isnan(distance[:, :most])
        passes = whole & (monopolist.growing_gains(counts[store[:, :most]]) > 0)
        reach[left] = np.where(
            passes.any(axis=1), distance[np.arange(len(left)), passes.argmax(axis=1)], np.nan
        )
    return reach
