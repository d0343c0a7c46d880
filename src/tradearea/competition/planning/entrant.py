"""The nested logit's update when one store joins a tract's choice set, in closed form.

With `I` the inclusive value of the store's nest without it, and `A` the sum of `exp(u_0)` and every other nest's
`exp(mu_v I_v)`, a store of utility `u` makes

    I' = log(exp(I) + exp(u / mu))      P' = exp(mu I') / (A + exp(mu I'))      p = P' exp(u / mu - I')

The other stores keep their proportions, inside the nest and outside it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from tradearea.estimation.revenue.results import Fitted


@dataclass(frozen=True)
class Incumbents:
    """Arrays are by tract, and all but `own_before` leave out the store that would be displaced."""

    mu: float
    budget: np.ndarray
    inclusive: np.ndarray
    log_rest: np.ndarray
    # The owner's share of the tract now, of the new store's nest, and of everything else.
    own_before: np.ndarray
    own_in_nest: np.ndarray
    own_in_rest: np.ndarray

    @classmethod
    def of(cls, fitted: Fitted, displaced: np.ndarray, nest: int, is_own: np.ndarray) -> "Incumbents":
        """`displaced` is a pair or -1 for each tract, and `is_own` is by store."""
        demand, shares, parameters = fitted.demand, fitted.shares, fitted.parameters
        runs, tract, n = demand.runs, shares.run_tract, len(displaced)
        own = is_own[shares.store]
        scaled = demand.utilities(parameters) / shares.run_mu[shares.run]
        scaled[runs.order == displaced[shares.tract]] = -np.inf
        inclusive, own_in_run = _pooled(scaled, own, shares.run, len(tract))

        same, outside = (
            runs.nest == nest,
            demand.design.outside @ parameters[demand.n_utility : demand.n_terms],
        )
        log_rest, own_in_rest = _pooled(
            np.r_[(shares.run_mu * inclusive)[~same], outside],
            np.r_[own_in_run[~same], np.zeros(n)],
            np.r_[tract[~same], np.arange(n)],
            n,
        )
        in_nest, own_in_nest = np.full(n, -np.inf), np.zeros(n)
        in_nest[tract[same]], own_in_nest[tract[same]] = inclusive[same], own_in_run[same]
        own_before = np.bincount(shares.tract, shares.share * own, n)
        mu = float(demand.mu(parameters)[nest])
        return cls(mu, shares.budget, in_nest, log_rest, own_before, own_in_nest, own_in_rest)

    def joined(self, tract: np.ndarray, utility: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each pair: the new store's revenue, and what its owner's other stores lose."""
        scaled, budget = utility / self.mu, self.budget[tract]
        inclusive = np.logaddexp(self.inclusive[tract], scaled)
        nest_share = expit(self.mu * inclusive - self.log_rest[tract])
        share = nest_share * np.exp(scaled - inclusive)
        own_after = (nest_share - share) * self.own_in_nest[tract] + (1 - nest_share) * self.own_in_rest[
            tract
        ]
        return budget * share, budget * (self.own_before[tract] - own_after)


def _pooled(logs: np.ndarray, values: np.ndarray, group: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """By group: the log of the sum of exp(logs), and the mean of `values` with those weights."""
    top = np.full(n, -np.inf)
    np.maximum.at(top, group, logs)
    weight = np.exp(logs - np.where(np.isfinite(top), top, 0.0)[group])
    # The largest weight is 1, so only a group with nothing in it is raised.
    total = np.maximum(np.bincount(group, weight, n), 1.0)
    return top + np.log(total), np.bincount(group, weight * values, n) / total
