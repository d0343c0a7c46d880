"""Demand by chain and category, and its derivatives in price.

A product is one chain's category, and arrays over products run through the categories of each chain in turn. A
change in a product's price is added to its index at every store and in every week.
"""

import copy
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tradearea.cython_ext import default_threads, multi_category_demand
from tradearea.estimation.multi_category.draws import Draws, make_draws
from tradearea.estimation.multi_category.parameters import Parameters, Variant
from tradearea.estimation.multi_category.predictions import chunks, kernel_weeks
from tradearea.estimation.multi_category.sample import Sample
from tradearea.estimation.multi_category.tastes import routes, tastes

# The groups of weeks that make up each type.
SHOPPER_TYPES = {
    "all": [0, 1, 2, 3],
    "one_stop": [0, 2],
    "two_stop": [1, 3],
    "high_cost": [2, 3],
    "low_cost": [0, 1],
}
# Shopping costs are high if those of a second stop and this many km are above the median.
_TYPICAL_KM = 10.0
# In standard deviations: the ramp and the kernel, of the gap between two stores; the ramp at q = 0, of net utility.
_SMOOTH = (0.2, 0.5, 0.25)
# Sharp steps and no kernel: the derivative at fixed draws, which misses everyone who crosses a step.
FIXED_DRAWS = (1e-12, np.inf, 1e-12)
_BYTES_KEPT = 300_000_000


@dataclass(frozen=True)
class Response:
    """Means over household-weeks."""

    # (groups, products): quantity, money, and the probability of buying any.
    quantity: np.ndarray
    spend: np.ndarray
    shoppers: np.ndarray
    # [group, v, t]: the derivatives of t's quantity and shoppers in v's price.
    slopes: np.ndarray
    shopper_slopes: np.ndarray
    # [v, t]: those of quantity if nobody changed stores, for the whole basket or for a category.
    held_slopes: np.ndarray
    # By product: the index, averaged by quantity.
    prices: np.ndarray
    # Consumer surplus in money, but for a constant.
    surplus: float

    @property
    def sold(self) -> np.ndarray:
        return (self.quantity.sum(axis=0) > 0) & (self.slopes.sum(axis=0).diagonal() != 0)


class Demand:
    """The sample's households, each with `draws` simulated tastes that stay the same at all prices."""

    def __init__(
        self,
        sample: Sample,
        parameters: Parameters,
        variant: Variant,
        draws: int = 1,
        seed: int = 0,
        smoothing: tuple[float, float, float] = _SMOOTH,
    ) -> None:
        self.sample, self.parameters, self.variant = sample, parameters, variant
        self.draws, self.seed, self._smoothing = draws, seed, smoothing
        self._parts = chunks(sample)
        size = 8 * (self._parts[0].price.size + routes(self._parts[0], variant).size)
        self._n_kept = _BYTES_KEPT // size
        self._kept: dict[int, tuple[Draws, np.ndarray]] = {}

    def at(self, parameters: Parameters) -> "Demand":
        other = copy.copy(self)
        other.parameters = parameters
        vars(other).pop("_widths", None)
        return other

    def at_fixed_draws(self) -> "Demand":
        other = self.at(self.parameters)
        other._smoothing = FIXED_DRAWS
        return other

    def respond(
        self,
        shift: np.ndarray | None = None,
        *,
        shoppers: bool = False,
        held: bool = False,
        in_xi: bool = False,
    ) -> Response:
        """At prices raised by `shift`. `shopper_slopes` and `held_slopes` are empty unless asked for.

        With `in_xi` the derivatives are in each product's `xi`, and not in its price.
        """
        n, widths = self.parameters.xi.size, self._widths

        def one(number: int) -> list[np.ndarray]:
            part, (draws, route) = self._parts[number // self.draws], self._drawn(number)
            own, price = tastes(part, self.parameters, self.variant, draws), part.price
            chain = np.ascontiguousarray(part.store_chain[part.store], np.int32)
            if shift is not None:
                added = shift.reshape(self.parameters.xi.shape)[chain]
                own.net[...] -= own.alpha[:, None, None, None] * added
                price = price + added
            burden = own.cost[:, 0] + _TYPICAL_KM * own.cost[:, 1]
            best, levels, slopes = np.empty(chain.shape[:2]), np.zeros((3, 4, n)), np.zeros((4, n, n))
            buyers, fixed = np.zeros((4 * shoppers, n, n)), np.zeros((n * held, n))
            multi_category_demand.add_by_chain(
                kernel_weeks(part, own, route),
                chain,
                np.ascontiguousarray(price, float),
                np.ones(len(best)) if in_xi else -own.alpha,
                (burden > np.median(burden)).astype(np.int32),
                widths,
                best,
                levels,
                slopes,
                buyers,
                fixed,
            )
            with np.errstate(divide="ignore", invalid="ignore"):
                return [levels, slopes, buyers, fixed, (best / own.alpha[:, None]).sum()]

        totals: list = [0.0] * 5
        # The chunks depend on the data alone and are added in order, so the threads do not change the sums.
        with ThreadPoolExecutor(default_threads()) as pool:
            for found in pool.map(one, range(len(self._parts) * self.draws)):
                totals = [total + each for total, each in zip(totals, found, strict=True)]
        weeks, unit = self.sample.store[..., 0].size * self.draws, self.sample.spend_unit
        (quantity, value, buying), slopes, buyers, fixed, surplus = (total / weeks for total in totals)
        prices = value.sum(axis=0) / np.where(quantity.any(axis=0), quantity.sum(axis=0), np.nan)
        return Response(quantity, unit * value, buying, slopes, buyers, fixed, prices, float(unit * surplus))

    def _drawn(self, number: int) -> tuple[Draws, np.ndarray]:
        if number in self._kept:
            return self._kept[number]
        part = self._parts[number // self.draws]
        drawn = make_draws(part, self.seed, number), routes(part, self.variant)
        if number < self._n_kept:
            self._kept[number] = drawn
        return drawn

    @cached_property
    def _widths(self) -> np.ndarray:
        part = self._parts[0]
        net, filled = tastes(part, self.parameters, self.variant, self._drawn(0)[0]).net, part.store >= 0
        gaps = np.diff(net, axis=2)[filled[..., 1:]]
        level = np.maximum(net[filled].std(axis=0), 1e-9)
        gap = np.maximum(np.sqrt((gaps**2).sum(axis=0) / max(len(gaps), 1)), 1e-3 * level)
        return np.array(self._smoothing)[:, None] * [gap, gap, level]
