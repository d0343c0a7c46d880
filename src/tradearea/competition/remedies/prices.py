"""Prices after a sale, and the search for a package that keeps them under a cap.

An equilibrium is too slow to solve for every package. The search takes a store's price rise as linear in the stores
that share its owner, solves the equilibrium of the package that it finds, corrects the line, and tries again.
"""

import itertools
from dataclasses import replace

import numpy as np
from scipy import sparse

from tradearea.competition.deal import Deal
from tradearea.competition.flows import Flows
from tradearea.competition.groups import Groups
from tradearea.competition.prices.calibration import Calibration
from tradearea.competition.prices.equilibrium import Equilibrium, equilibrium
from tradearea.competition.prices.fixed_point import fixed_point
from tradearea.competition.prices.merger import after_deal, calibrated
from tradearea.competition.prices.spending import Spending
from tradearea.competition.remedies.problem import Problem, Tests, on_grid
from tradearea.competition.remedies.sale import Offer
from tradearea.competition.remedies.search import Solution, solve
from tradearea.competition.substitution import Substitution
from tradearea.cython_ext.remedy import Sales
from tradearea.errors import InputError
from tradearea.estimation.core.ratio import ratio
from tradearea.study.merger import Merger

# For each unit of effort: corrections of the line, and further equilibria, at most and times the pairs in each.
_ROUNDS, MOST_EQUILIBRIA, _PAIRS = 8, 256, 1e7
# The first corrections may relax a store's limit. Later ones only tighten it, so that the search settles.
_FREE_ROUNDS = 3
# A store that moves another's price by less than this part of the cap is left to the corrections.
_SLIGHT = 0.005


class Pricing:
    def __init__(self, flows: Flows, deal: Deal, merger: Merger, before: Calibration | None = None) -> None:
        self.flows, self.merger = flows, merger
        self.before = before or calibrated(Spending.of(flows.fitted), deal, merger)
        self.merged = after_deal(self.before, deal, merger)

    def after(self, offer: Offer, package: np.ndarray) -> Equilibrium:
        """A sold store makes none of the merger's savings."""
        owners, sold = offer.sale(package)
        if not sold.any():
            return self.merged
        savings = self.merger.savings * (offer.deal.merging & ~sold)
        shift = self._lost_appeal(sold & self.flows.trading, offer.retention)
        return equilibrium(self.before, owners, savings, shift, most=self.merger.max_evaluations)

    def _lost_appeal(self, sold: np.ndarray, retention: float) -> np.ndarray | float:
        """The change in utility that leaves each sold store `retention` of its revenue at today's prices."""
        if retention == 1:
            return 0.0
        spending, target = self.before.spending, retention * self.before.revenue

        def update(shift: np.ndarray) -> tuple[np.ndarray, None]:
            return shift + spending.mu * np.where(
                sold, np.log(target / spending.moved(shift).revenue), 0.0
            ), None

        shift, _, gap = fixed_point(update, np.zeros(len(sold)), 1e-9, 5 * self.merger.max_evaluations)
        if not np.abs(gap).max() < 1e-9:
            raise InputError(
                f"No loss of appeal was found that leaves the sold stores {retention:g} of their revenue. Their "
                "customers have almost nowhere else to go in this model. Raise max_evaluations or retention."
            )
        return shift


class CapSearch:
    """Adds a cap on every store's price rise to a problem's tracts and areas, of which there may be none."""

    def __init__(self, pricing: Pricing, offer: Offer, problem: Problem, cap: float, effort: int) -> None:
        self.pricing, self.offer, self.problem, self.cap, self.effort = pricing, offer, problem, cap, effort
        self.sales, self.over = Sales(problem), pricing.merged.price_change > cap
        self.best = np.zeros(len(offer.offered), int)
        self.figures: tuple[float, ...] = (np.inf,) * 3

    def run(self, incurable: np.ndarray) -> Solution:
        problem, n_offered = self.problem, len(self.best)
        free = solve(problem, incurable, self.effort)
        self._offer(self.best)
        if not (self._offer(free.package) > self.cap).any():
            return free
        budget = self.effort * min(MOST_EQUILIBRIA, int(_PAIRS / len(self.pricing.flows.shares.store)))
        if (problem.n_buyers + 1) ** n_offered <= budget:
            for package in itertools.product(range(problem.n_buyers + 1), repeat=n_offered):
                self._offer(np.array(package, int))
            left = int(self.figures[1])
            return Solution(self.best, left, left, self.figures[2], True, np.zeros(len(incurable), bool))
        self._follow_the_line(free.package, incurable)
        sold = np.flatnonzero(self.best)
        for store in sold[np.argsort(-problem.costs[-1, sold], kind="stable")][:budget]:
            self._offer(self.best * (np.arange(n_offered) != store))
        # The bounds without the cap hold with it, and that on cost only for packages that leave as few.
        settled = self.figures[1] == free.least_left
        least_cost = free.least_cost if settled else 0.0
        proven = settled and self.figures[2] <= least_cost
        unsettled = np.full(len(incurable), not settled)
        return Solution(self.best, int(self.figures[1]), free.least_left, least_cost, proven, unsettled)

    def _offer(self, package: np.ndarray) -> np.ndarray:
        """Keeps the package if it is the best so far, and returns its price rises."""
        rises = self.pricing.after(self.offer, package).price_change
        failing = np.r_[self.sales.excesses(package) > 0, rises > self.cap]
        presumed = np.r_[self.problem.tests.presumed, self.over]
        costs = (self.problem.costs * (package > 0)).sum(axis=1)
        figures = (float((failing & ~presumed).sum()), float((failing & presumed).sum()), *map(float, costs))
        if figures < self.figures:
            self.best, self.figures = package, figures
        return rises

    def _follow_the_line(self, package: np.ndarray, incurable: np.ndarray) -> None:
        stores, line = self._line()
        tests, seen = line.tests, set()
        unsold = _values(line, 0 * package)
        for round_ in range(_ROUNDS * self.effort):
            whole = self.problem.joined([replace(line, tests=tests)])
            package = solve(
                whole, np.r_[incurable, np.zeros(len(stores), bool)], self.effort, package
            ).package
            if package.tobytes() in seen:
                break
            seen.add(package.tobytes())
            rises = self._offer(package)[stores] / self.cap
            allowed = 1 - 1e-6 - (rises - _values(line, package))
            if round_ >= _FREE_ROUNDS:
                if (rises <= 1).all():
                    break
                allowed = np.where(rises > 1, np.minimum(tests.allowed, allowed) - 0.01, tests.allowed)
            tests = replace(tests, allowed=np.where(tests.presumed, allowed, np.maximum(allowed, unsold)))

    def _line(self) -> tuple[np.ndarray, Problem]:
        """The merging stores and the buyers', and their price rises over the cap as tests."""
        offer, deal, before, flows = self.offer, self.offer.deal, self.pricing.before, self.pricing.flows
        firms = np.c_[deal.merging, deal.after[:, None] == offer.codes]
        stores = np.flatnonzero(firms.any(axis=1) & flows.trading)
        groups = Groups(np.arange(len(firms)), flows.market.stores[["store_id"]])
        scale = ratio(1.0, flows.revenue * (1 / before.spending.mu - before.recaptured) * self.cap, 0.0)
        # What a store's price gains from having the same owner as each other store.
        pull = Substitution(flows, groups).cross(stores)
        pull.data *= -scale[stores][pull.row] * before.margins[pull.col]
        was = np.bincount(
            pull.row, pull.data * (deal.before[pull.col] == deal.before[stores][pull.row]), len(stores)
        )
        owned = pull.tocsr() @ firms.astype(float) - was[:, None]
        # The line goes through the merger's own equilibrium, and its slope allows for rivals' responses.
        holder, true = firms[stores].argmax(axis=1), self.pricing.merged.price_change[stores] / self.cap
        gross = true + self.pricing.merger.savings * (holder == 0) / self.cap
        slope = np.clip(ratio(gross, owned[:, 0] * (holder == 0), 1.0), 0.5, 2.0)
        owned *= slope[:, None]
        owned[np.arange(len(stores)), holder] = true

        column = np.full(len(firms), -1)
        column[offer.offered] = np.arange(len(offer.offered))
        kept, own = (column[pull.col] >= 0) & (pull.data > _SLIGHT), np.flatnonzero(column[stores] >= 0)
        # A store's own entry is next to nothing, and makes the test depend on who owns it.
        values = np.r_[pull.data[kept] * slope[pull.row[kept]], np.full(len(own), 1e-12)]
        at = (np.r_[pull.row[kept], own], np.r_[column[pull.col[kept]], column[stores][own]])
        n = len(stores)
        tests = Tests(
            presumed=self.over[stores],
            merged=owned[:, 0],
            held=owned[:, 1:],
            allowed=np.ones(n),
            others=np.zeros(n),
            most_owners=np.full(n, -1),
            n_merged=np.zeros(n, int),
            present=np.zeros((n, len(offer.codes)), bool),
            low=np.zeros(n),
            high=np.full(n, np.inf),
            holder=holder,
            centre=column[stores],
        )
        shares = sparse.csr_array((on_grid(values, values.sum()), at), shape=(n, len(offer.offered)))
        return stores, replace(self.problem, shares=shares, tests=tests)


def _values(line: Problem, package: np.ndarray) -> np.ndarray:
    tests = line.tests
    sold = line.shares @ (package[:, None] == np.arange(1, line.n_buyers + 1)).astype(float)
    by_owner = np.c_[tests.merged - sold.sum(axis=1), tests.held + line.terms.retention * sold]
    return by_owner[np.arange(len(sold)), np.where(tests.centre < 0, tests.holder, package[tests.centre])]
