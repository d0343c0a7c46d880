"""Bertrand pricing by owners of several products, for any demand model.

With `slopes[v, t] = dQ_t / dp_v`, and G the same with 0 across owners, prices are best where Q + G (p - c) = 0.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import optimize, sparse
from scipy.sparse.linalg import splu

from tradearea.errors import InputError

Slopes: TypeAlias = np.ndarray | sparse.sparray
# From prices to quantities and their slopes. Slopes across owners are not read. NaN means no such prices.
Demand = Callable[[np.ndarray], tuple[np.ndarray, Slopes]]

_PATIENCE, _LONGEST_STEP = 8, 0.25


@dataclass(frozen=True)
class Equilibrium:
    prices: np.ndarray
    converged: bool
    # The largest error in a first-order condition, over the own-price slope, as a fraction of the starting price.
    residual: float
    evaluations: int
    at_floor: np.ndarray


def marginal_costs(
    prices: np.ndarray, quantities: np.ndarray, slopes: Slopes, owner: np.ndarray
) -> np.ndarray:
    """c = p + G^-1 Q. A product whose demand does not respond to its price has no cost: NaN."""
    inside, costs = _within_owners(slopes, owner), np.full(len(prices), np.nan)
    sold = np.flatnonzero(inside.diagonal())
    if (solve := _solver(inside, sold)) is None:
        raise InputError(
            "No marginal costs fit these prices: some owner would lose no sales by raising them. "
            "Check that it has rivals, and that demand depends on price."
        )
    costs[sold] = prices[sold] + solve(quantities[sold] / np.abs(inside.diagonal()[sold]))
    return costs


def equilibrium_prices(
    demand: Demand,
    costs: np.ndarray,
    owner: np.ndarray,
    start: np.ndarray,
    floors: np.ndarray | float | None = None,
    tolerance: float = 1e-10,
    max_evaluations: int = 2000,
    pass_through: np.ndarray | float = 1.0,
) -> Equilibrium:
    """Prices at which each first-order condition holds, or its owner would go below the floor if it could.

    The markup iteration is accelerated by Anderson's method. Where that stalls, owners take turns to climb their
    own profit, and it starts again from there. A product whose cost is NaN keeps its price. `pass_through`
    is a guess of each dp/dc, which scales the steps: it changes the speed, and not the answer.
    """
    game = _Game(demand, costs, owner, start, floors, max_evaluations)
    try:
        prices = game.best
        while not game.accelerate(prices, tolerance, pass_through) and np.isfinite(game.least):
            prices = game.take_turns(prices)
    except _OutOfEvaluations:
        pass
    return Equilibrium(
        game.best, bool(game.least <= tolerance), game.least, game.evaluations, game.best <= game.floors
    )


def deviation_gain(
    demand: Demand,
    prices: np.ndarray,
    costs: np.ndarray,
    owner: np.ndarray,
    floors: np.ndarray | float | None = None,
    step: float = 1e-3,
    among: np.ndarray | None = None,
) -> float:
    """The most that an owner gains, as a fraction of its revenue, by moving prices up or down by the fraction `step`.

    It tries each price (or each position in `among`) alone, and each owner's together. Only quantities are read, so
    it checks the slopes too. At an equilibrium it is 0 or less, but for rounding.
    """
    owner, sold, gain = np.asarray(owner), np.isfinite(costs), -np.inf
    tried = np.flatnonzero(sold) if among is None else among[sold[among]]
    together = [tried[owner[tried] == each] for each in np.unique(owner[tried])]
    before = demand(prices)[0]
    for moved in [*tried[:, None], *(each for each in together if len(each) > 1)]:
        own = sold & (owner == owner[moved[0]])
        revenue = np.abs(prices[own] * before[own]).sum()
        for sign in (-1, 1):
            new = prices.astype(float)
            new[moved] += sign * step * _scale(prices)[moved]
            new = new if floors is None else np.maximum(new, floors)
            if revenue > 0 and (new != prices).any():
                change = (new - costs) * demand(new)[0] - (prices - costs) * before
                gain = np.fmax(gain, change[own].sum() / revenue)
    return float(gain) if np.isfinite(gain) else 0.0


class _OutOfEvaluations(Exception):
    pass


class _Game:
    """Keeps count of the evaluations of demand, and the best prices that they have seen."""

    def __init__(
        self,
        demand: Demand,
        costs: np.ndarray,
        owner: np.ndarray,
        start: np.ndarray,
        floors: np.ndarray | float | None,
        budget: int,
    ) -> None:
        self.demand, self.costs, self.owner, self.budget = demand, costs, np.asarray(owner), budget
        self.sold, self.scale = np.isfinite(costs), _scale(start)
        self.floors = np.where(self.sold, -np.inf if floors is None else floors, -np.inf)
        self.best, self.least, self.evaluations = np.maximum(start, self.floors), np.inf, 0

    def at(self, prices: np.ndarray) -> tuple[np.ndarray, sparse.csr_array, np.ndarray, float]:
        """Each product's profit; G; the owner's gain from each price, over its own slope; and the residual."""
        if self.evaluations >= self.budget:
            raise _OutOfEvaluations
        self.evaluations += 1
        quantities, slopes = self.demand(prices)
        inside, markups = _within_owners(slopes, self.owner), np.where(self.sold, prices - self.costs, 0.0)
        with np.errstate(all="ignore"):
            pull = np.where(self.sold, (quantities + inside @ markups) / np.abs(inside.diagonal()), 0.0)
        errors = np.abs(np.maximum(pull, self.floors - prices)) / self.scale
        residual = float(errors.max(initial=0.0)) if np.isfinite(pull).all() else np.inf
        if residual < self.least:
            self.best, self.least = prices, residual
        return markups * quantities, inside, pull, residual

    def accelerate(self, prices: np.ndarray, tolerance: float, pass_through: np.ndarray | float) -> bool:
        free, solve, least, stalled, good = np.empty(0, int), None, np.inf, 0, None
        # Many prices have many slow directions to remember. With few, old steps only mislead.
        memory = min(max(len(prices) // 4, 8), 50)
        points: list[np.ndarray] = []
        steps: list[np.ndarray] = []
        while stalled < _PATIENCE:
            _, inside, pull, residual = self.at(prices)
            if residual <= tolerance:
                return True
            least, stalled = (residual, 0) if residual < 0.99 * least else (least, stalled + 1)
            if not np.isfinite(residual):
                if good is None:
                    return False
                prices, solve = (good + prices) / 2, None
                continue
            good = prices
            now_free = np.flatnonzero(self.sold & ((prices > self.floors) | (pull > 0)))
            # G is factorised again only when the old one has stopped serving.
            if solve is None or stalled == _PATIENCE // 2 or not np.array_equal(free, now_free):
                free, points, steps = now_free, [], []
                if (solve := _solver(inside, free)) is None:
                    return False
            points = [*points[-memory:], prices[free] / self.scale[free]]
            steps = [*steps[-memory:], -solve(pull[free]) * (pass_through / self.scale)[free]]
            move = _anderson(points, steps)
            prices = prices.copy()
            prices[free] += self.scale[free] * move / max(1.0, np.abs(move).max() / _LONGEST_STEP)
            prices = np.maximum(prices, self.floors)
        return False

    def take_turns(self, prices: np.ndarray) -> np.ndarray:
        """One best response by each owner, within a box. Profit only rises, so this cannot run away."""
        prices = prices.copy()
        for each in np.unique(self.owner[self.sold]):
            own = np.flatnonzero(self.sold & (self.owner == each))
            prices[own] = self._respond(prices, own)
        return prices

    def _respond(self, prices: np.ndarray, own: np.ndarray) -> np.ndarray:
        profits, inside, pull, _ = self.at(prices.copy())
        scale, here = self.scale[own], prices[own] / self.scale[own]
        unit = (np.abs(inside.diagonal()[own]) * scale**2).max()
        if not np.isfinite(pull[own]).all():
            return prices[own]

        def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
            trial = prices.copy()
            trial[own] = np.maximum(point * scale, self.floors[own])
            earned, inside, pull, _ = self.at(trial)
            if not np.isfinite(pull[own]).all():
                return 1.0, np.zeros(len(own))
            gradient = (pull * np.abs(inside.diagonal()))[own] * scale
            return (profits - earned)[own].sum() / unit, -gradient / unit

        box = optimize.Bounds(
            np.maximum(self.floors[own] / scale, here - _LONGEST_STEP), here + _LONGEST_STEP
        )
        options = {"maxiter": 30, "ftol": 1e-14, "gtol": 1e-9}
        found = optimize.minimize(loss, here, jac=True, method="L-BFGS-B", bounds=box, options=options)
        return np.maximum(found.x * scale, self.floors[own])


def _anderson(points: list[np.ndarray], steps: list[np.ndarray]) -> np.ndarray:
    """The move from the last point to where the recent steps, taken as linear in the point, would be least."""
    if len(points) == 1:
        return steps[0]
    moved, changed = np.diff(points, axis=0).T, np.diff(steps, axis=0).T
    return steps[-1] - (moved + changed) @ np.linalg.lstsq(changed, steps[-1], rcond=1e-10)[0]


def _scale(prices: np.ndarray) -> np.ndarray:
    """The prices' own size, but not 0 for a product that is given away."""
    size = np.abs(prices)
    return np.where(size > 1e-6 * size.max(initial=0.0), size, size.max(initial=0.0) or 1.0)


def _within_owners(slopes: Slopes, owner: np.ndarray) -> sparse.csr_array:
    inside = sparse.csr_array(slopes, dtype=float, copy=True)
    code = np.unique(owner, return_inverse=True)[1]
    inside.data[np.repeat(code, np.diff(inside.indptr)) != code[inside.indices]] = 0.0
    inside.eliminate_zeros()
    return inside


def _solver(inside: sparse.csr_array, kept: np.ndarray) -> Callable[[np.ndarray], np.ndarray] | None:
    """Solves G on `kept`, with each row over its own slope: products' sales can differ by many powers of ten."""
    block = inside[kept][:, kept]
    block.data /= np.repeat(np.abs(block.diagonal()), np.diff(block.indptr))
    try:
        return splu(block.tocsc(), permc_spec="MMD_AT_PLUS_A").solve
    except RuntimeError:
        return None
