"""Store effects that make predicted revenue equal observed revenue.

The effects minimise a convex function, sum_t budget_t log D_t - sum_s observed_s effect_s, so they are unique. Berry's
iteration, effect += mu log(observed / predicted), crawls wherever stores take most of a town's budget. So steps are
Newton's, on a sparse approximation to dR / du that is kept for as long as it serves, with Anderson's acceleration
making up for what it leaves out.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from tradearea.estimation.revenue.demand import Demand

# No effect is larger. Where stores sell more than their tracts can spend, the effects would grow without end.
CAP = 6.0
# For a store that alone sells more than all the tracts in its reach can spend. It leaves its rivals room to match.
IMPOSSIBLE_CAP = 3.0
# The effect of a store whose revenue is 0.
NO_SALES = -30.0
# In log revenue.
TOLERANCE = 1e-8
# The relative error in derivatives of the effects.
_INVERTED = 1e-3
_MOST_ITERATIONS = 500
# With more pairs than this, a new approximation costs many passes of the kernel, so each is kept for several.
_MANY_PAIRS, _KEPT_FOR = 200_000, 6
_LEAST_SHARE = 0.35
# After this many steps the case is a hard one, and worth a new approximation whenever the last is out of date.
_PATIENCE = 30


@dataclass(frozen=True)
class Inverse:
    """Approximately the inverse of dR / du, among the effects that are `free`."""

    matrix: sparse.csc_array
    free: np.ndarray
    # Where it was taken.
    values: np.ndarray

    @cached_property
    def _factors(self) -> SuperLU:
        return splu(self.matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def times(self, right: np.ndarray) -> np.ndarray:
        return self._factors.solve((right.T * self.free).T)

    def __getstate__(self) -> dict[str, Any]:
        # SuperLU's factors cannot be sent to a cluster's workers.
        return {key: value for key, value in vars(self).items() if key != "_factors"}


@dataclass(frozen=True)
class Match:
    """Arrays are by effect, but for `revenues`, which is by store."""

    values: np.ndarray
    revenues: np.ndarray
    # False where the effect is at its cap, or was not found.
    matched: np.ndarray
    converged: bool
    inverse: Inverse | None


class Matcher:
    """`group` numbers each store's effect from 0, or is -1 for a store that keeps the demand's own effect.

    Stores that share an effect are matched in total. `target` is by effect, and above 0.
    """

    def __init__(self, demand: Demand, group: np.ndarray, target: np.ndarray, parameters: np.ndarray) -> None:
        stores = np.flatnonzero(group >= 0)
        self.demand, self.target = demand, target
        self.members = sparse.csr_array(
            (np.ones(len(stores)), (stores, group[stores])), (len(group), len(target))
        )
        self._held = np.where(group >= 0, 0.0, 0.0 if demand.effects is None else demand.effects)
        pairs = demand.market.pairs
        listed = sparse.csr_array(
            (np.ones(len(pairs)), pairs.store, pairs.start), (len(pairs.sizes), len(group))
        )
        in_reach = parameters[-1] * demand.income @ listed @ self.members
        # Set once, so that the match moves smoothly with the parameters.
        self.caps = np.where(target < in_reach, CAP, IMPOSSIBLE_CAP)

    @classmethod
    def of_stores(cls, demand: Demand, observed: np.ndarray, parameters: np.ndarray) -> "Matcher":
        """An effect for each store that some tract reaches and whose revenue is known."""
        wanted = demand.market.reached & (observed > 0)
        held = np.where(observed == 0, NO_SALES, 0.0 if demand.effects is None else demand.effects)
        group = np.where(wanted, np.cumsum(wanted) - 1, -1)
        return cls(demand.with_effects(held), group, observed[wanted], parameters)

    def effects(self, values: np.ndarray) -> np.ndarray:
        """By store."""
        return self._held + self.members @ values

    def demand_at(self, values: np.ndarray) -> Demand:
        return self.demand.with_effects(self.effects(values))

    def solve(
        self,
        parameters: np.ndarray,
        start: np.ndarray | None = None,
        inverse: Inverse | None = None,
        tolerance: float = TOLERANCE,
    ) -> Match:
        """`start` and `inverse` come from a match at nearby parameters, and only save time."""
        values = np.zeros(len(self.target)) if start is None else np.minimum(start, self.caps)
        mu = self.members.T @ self.demand.mu(parameters)[self.demand.store_nest] / self.members.sum(axis=0)
        # Each effect's longest step, which shrinks when it changes direction.
        radius, last = np.full(len(values), 0.7), np.zeros(len(values))
        kept_for, age, mixer = _KEPT_FOR if len(self.demand.market.pairs) > _MANY_PAIRS else 0, 0, Anderson()
        for iteration in range(_MOST_ITERATIONS):
            by_store = self.demand_at(values).revenues(parameters)
            revenue = np.maximum(by_store @ self.members, 1e-30 * self.target)
            gap = np.log(self.target / revenue)
            free = (values < self.caps) | (gap < 0)
            gap *= free
            if (left := np.abs(gap).max(initial=0)) < tolerance:
                break
            is_stale = (
                inverse is None
                or age > 2 * _KEPT_FOR + kept_for
                or (free != inverse.free).any()
                or np.abs((values - inverse.values) / mu).max() > 0.3
            )
            if is_stale and (age >= kept_for or iteration > _PATIENCE):
                inverse = self.inverse_at(parameters, values, revenue, free, np.abs(gap) / radius)
                age, mixer = 0, Anderson()
            step = mixer.step(values, inverse.times(revenue * gap) * free if inverse else mu * gap)
            longest = np.maximum(radius, np.abs(mu * gap))
            step = np.clip(step, -longest, longest)
            shorter = np.maximum(np.minimum(radius, np.maximum(np.abs(last), np.abs(step))), mu) / 2
            radius = np.where(step * last < 0, shorter, np.minimum(1.5 * radius, 4))
            values, last, age = np.minimum(values + step, self.caps), step, age + 1
        return Match(
            values, by_store, free & (np.abs(gap) < max(tolerance, 1e-6)), bool(left < tolerance), inverse
        )

    def inverted(
        self, parameters: np.ndarray, match: Match, right: np.ndarray, start: np.ndarray | None = None
    ) -> np.ndarray:
        """The moves of the effects that move their revenues by each column of `right`, by conjugate gradients."""
        demand, free, inverse = self.demand_at(match.values), match.matched, match.inverse
        if inverse is None or (inverse.free != free).any():
            inverse = self.inverse_at(parameters, match.values, match.revenues @ self.members, free)

        def times(moves: np.ndarray) -> np.ndarray:
            return free[:, None] * (self.members.T @ demand.responses(parameters, self.members @ moves)[1])

        def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
            return np.einsum("ij,ij->j", a, b) + 1e-300

        right = right * free[:, None]
        moves = np.zeros(right.shape) if start is None else start * free[:, None]
        left = right if start is None else right - times(moves)
        enough, direction, size = (
            _INVERTED**2 * dot(right, inverse.times(right)),
            np.zeros(right.shape),
            np.ones(1),
        )
        for _ in range(_MOST_ITERATIONS):
            plain, before = inverse.times(left), size
            if ((size := dot(left, plain)) <= enough + 1e-290).all():
                break
            direction = plain + size / before * direction
            response = times(direction)
            length = size / dot(direction, response)
            moves, left = moves + length * direction, left - length * response
        return moves

    def inverse_at(
        self,
        parameters: np.ndarray,
        values: np.ndarray,
        revenue: np.ndarray,
        free: np.ndarray,
        damping: np.ndarray | float = 0.0,
    ) -> Inverse:
        demand = self.demand_at(values)
        mu = self.members.T @ demand.mu(parameters)[demand.store_nest] / self.members.sum(axis=0)
        shares = demand.large_shares(parameters, _LEAST_SHARE) @ (
            self.members @ sparse.diags_array(free * 1.0)
        )
        own = sparse.diags_array(np.where(free, revenue * (1 / mu + damping + 1e-9), 1.0))
        return Inverse((own - shares.T @ shares).tocsc(), free, values)


class Anderson:
    """Anderson's acceleration of a fixed-point iteration."""

    _DEPTH = 13

    def __init__(self) -> None:
        self._count, self._gram = -1, np.zeros((self._DEPTH, self._DEPTH))

    def step(self, point: np.ndarray, plain: np.ndarray) -> np.ndarray:
        """The step to take from `point`, where the iteration itself would take `plain`."""
        now = (plain.ravel(), (point + plain).ravel())
        self._count += 1
        if not self._count:
            self._last, (self._steps, self._moves) = now, np.empty((2, self._DEPTH, plain.size))
            return plain
        # The newest difference replaces the oldest.
        n, j = min(self._count, self._DEPTH), (self._count - 1) % self._DEPTH
        self._steps[j], self._moves[j], self._last = now[0] - self._last[0], now[1] - self._last[1], now
        # By einsum, because BLAS splits a long sum by its number of threads.
        self._gram[j, :n] = self._gram[:n, j] = np.einsum("ij,j", self._steps[:n], self._steps[j])
        norm = np.sqrt(np.diag(self._gram)[:n]) + 1e-150
        scaled = self._gram[:n, :n] / norm / norm[:, None]
        right = np.einsum("ij,j", self._steps[:n], now[0]) / norm
        weights = np.linalg.lstsq(scaled, right, rcond=1e-12)[0] / norm
        return plain - np.einsum("i,ij", weights, self._moves[:n]).reshape(plain.shape)
