"""Changes in revenue within stores, as a least-squares problem in alpha and the mus.

Each store has one effect, which matches its total revenue over the periods for which it is open throughout. A period
for which it is open only in part has an effect of its own, so that its rivals lose to it what it really sold. What is
left of log revenue, after each store's mean and each chain's mean in each period, moves only as rivals come and go.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import splu

from tradearea.estimation.revenue.matching import Match, Matcher
from tradearea.estimation.revenue.objective import Objective
from tradearea.estimation.revenue.panel.stack import Stack
from tradearea.estimation.revenue.sample import observed_revenue

# A chain with fewer stores would have its changes explained away by its own effects, so those chains share theirs.
_FEW_STORES = 3
# An error in a store's effect is nearly the same in every period, and so cancels.
_MATCH_TOLERANCE = 1e-5


class Within:
    """Weights rows, and takes out each store's mean and each chain's mean in each period."""

    def __init__(self, store: np.ndarray, chain: np.ndarray, period: np.ndarray, weight: np.ndarray) -> None:
        self.root = np.sqrt(weight / weight.mean())
        is_large = pd.Series(store).groupby(chain).transform("nunique").to_numpy() >= _FEW_STORES
        cell = np.where(is_large, pd.factorize(chain)[0] + 1, 0) * (period.max() + 1) + period
        self._stores, cells = self._orthonormal(store), self._orthonormal(cell)
        self._cells = cells - self._stores @ (self._stores.T @ cells)
        # Each chain's effects add up to one of its stores', and the ridge settles which takes the level.
        self._factors = splu((self._cells.T @ self._cells + 1e-10 * sparse.eye_array(cells.shape[1])).tocsc())

    def _orthonormal(self, labels: np.ndarray) -> sparse.csr_array:
        code = pd.factorize(labels)[0]
        values = self.root / np.sqrt(np.bincount(code, self.root**2))[code]
        return sparse.csr_array((values, (np.arange(len(code)), code)))

    def __call__(self, values: np.ndarray) -> np.ndarray:
        values = (values.T * self.root).T
        values = values - self._stores @ (self._stores.T @ values)
        return values - self._cells @ self._factors.solve(self._cells.T @ values)


@dataclass(frozen=True)
class Path:
    """The optimiser's whole `x`, as the parameters that changes estimate move and the levels' best fit follows."""

    x: np.ndarray
    own: np.ndarray
    slopes: np.ndarray


class Changes:
    def __init__(self, levels: Objective, stack: Stack, parameters: np.ndarray) -> None:
        self.levels, self.stack, market = levels, stack, stack.market
        self.observed = observed = observed_revenue(market)
        known = np.zeros(len(observed), bool)
        known[levels.rows] = True
        label = np.where(stack.is_whole, stack.identity, len(observed) + np.arange(len(observed)))
        self._known, self._group = known, np.full(len(observed), -1)
        self._group[known] = group = pd.factorize(label[known])[0]
        self.rows = levels.rows[np.bincount(group)[group] > 1]
        self.matcher = Matcher(levels.demand, self._group, np.bincount(group, observed[known]), parameters)
        #: Each period's budgets, as a multiple of the tracts' own.
        self.growth = np.ones(len(stack.periods))
        self.negligible = 1e-14 * len(self.rows)
        self._last: tuple[np.ndarray, Match] | None = None
        self._slopes: np.ndarray | None = None

    def prepare(self) -> None:
        """Large stores' revenues are steadier, so each store counts by the root of its mean revenue."""
        rows, store = self.rows, self._group[self.rows]
        mean = (self.matcher.target / self.matcher.members.sum(axis=0))[store]
        chain = self.stack.market.stores["chain"].to_numpy(object)[rows]
        self.within = Within(store, chain, self.stack.period[rows], np.sqrt(mean))

    def grow(self, predicted: np.ndarray) -> None:
        """Sets each period's budgets by its total revenue, less what its openings and closings explain."""
        period, known = self.stack.period[self._known], self._known
        totals = [np.bincount(period, each[known], len(self.growth)) for each in (self.observed, predicted)]
        growth = totals[0] / totals[1]
        self.growth = growth / growth[-1]
        self.matcher.target = np.bincount(self._group[known], self.observed[known] / self.growth[period])

    def follow(self, path: Path, lower: np.ndarray, upper: np.ndarray) -> None:
        if self._last and len(self._last[0]) != len(lower):
            self._last, self._slopes = (path.x[path.own], self._last[1]), None
        self.path, self.lower, self.upper = path, lower, upper

    def whole(self, x: np.ndarray) -> np.ndarray:
        path, levels = self.path, self.levels
        whole = np.clip(path.x + path.slopes @ (x - path.x[path.own]), levels.lower, levels.upper)
        whole[path.own] = x
        return whole

    def match(self, x: np.ndarray) -> tuple[np.ndarray, Match]:
        parameters, start, inverse = self.levels.unpack(self.whole(x)), None, None
        if self._last:
            before, match = self._last
            start, inverse = match.values, match.inverse
            if self._slopes is not None:
                start = start + np.clip(self._slopes @ (x - before), -1, 1)
        self._last = (x, self.matcher.solve(parameters, start, inverse, _MATCH_TOLERANCE))
        return parameters, self._last[1]

    def predicted(self, x: np.ndarray) -> np.ndarray:
        return self.match(x)[1].revenues

    def residuals(self, x: np.ndarray) -> np.ndarray:
        return self._residuals(self.predicted(x))

    def linearise(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        (parameters, match), matcher = self.match(x), self.matcher
        revenues, direct = self._jacobian(parameters, match)
        direct = direct @ self.path.slopes
        self._slopes = matcher.inverted(parameters, match, -matcher.members.T @ direct, self._slopes)
        direct += matcher.demand_at(match.values).responses(parameters, matcher.members @ self._slopes)[1]
        return self._residuals(revenues), self.within(direct[self.rows] / revenues[self.rows, None])

    def moment_slopes(self, x: np.ndarray, instruments: np.ndarray) -> np.ndarray:
        """The derivatives of `instruments' residuals` in all of the whole `x`, from one solve for each instrument."""
        (parameters, match), matcher = self.match(x), self.matcher
        revenues, direct = self._jacobian(parameters, match)
        weights = np.zeros((len(revenues), instruments.shape[1]))
        weights[self.rows] = instruments * (self.within.root / revenues[self.rows])[:, None]
        response = matcher.demand_at(match.values).responses(parameters, weights)[1]
        return (
            weights - matcher.members @ matcher.inverted(parameters, match, matcher.members.T @ response)
        ).T @ direct

    def _jacobian(self, parameters: np.ndarray, match: Match) -> tuple[np.ndarray, np.ndarray]:
        revenues, jacobian = self.matcher.demand_at(match.values).jacobian(parameters)
        jacobian[:, -1] *= parameters[-1]
        return revenues, jacobian if self.levels.free.all() else jacobian[:, self.levels.free]

    def _residuals(self, revenues: np.ndarray) -> np.ndarray:
        return self.within(np.log(np.maximum(revenues[self.rows] / self.observed[self.rows], 1e-30)))
