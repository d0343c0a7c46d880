"""Profits at any prices in the revenue model, on dense matrices. It shares no code with tradearea."""

import numpy as np
from plain_model import shares
from scipy.special import logsumexp


class PlainPrices:
    """`plain` is a PlainModel with nests. Prices are relative to those before, and `betas` are by store."""

    def __init__(self, plain, parameters, betas, margins):
        labels, self.nest = np.unique(plain.stores[plain.nests].to_numpy(str), return_inverse=True)
        self.mu = np.array([parameters[f"mu[{label}]"] for label in labels])
        self.betas, self.costs = np.asarray(betas), 1 - np.asarray(margins)
        self.budget = parameters["alpha"] * (plain.tracts["population"] * plain.tracts["income"]).to_numpy(
            float
        )
        terms = {name: value for name, value in parameters.items() if name != "alpha" and name[:3] != "mu["}
        utility = sum(value * plain.term(name) for name, value in terms.items() if name[:8] != "outside:")
        self.utility = np.where(plain.available, utility, -np.inf)
        self.outside = sum(
            value * plain.term(name[8:]) for name, value in terms.items() if name[:8] == "outside:"
        )[:, 0]

    def revenues(self, prices, shift=0.0):
        utility = self.utility + shift - self.betas * np.log(prices)
        return self.budget @ shares(utility, self.outside, self.nest, self.mu)

    def profits(self, prices, savings=0.0, shift=0.0):
        return self.revenues(prices, shift) / prices * (prices - self.costs * (1 - savings))

    def log_denominator(self, prices, beta):
        utility = self.utility - beta * np.log(prices)
        nests = [m * logsumexp(utility[:, self.nest == k] / m, axis=1) for k, m in enumerate(self.mu)]
        return logsumexp([self.outside, *nests], axis=0)

    def gains(self, prices, owners, step, **changes):
        """What each store's owner gains as that one price falls and rises by `step`, over the store's revenue."""
        now, found = self.profits(prices, **changes), np.zeros((2, len(prices)))
        for j in range(len(prices)):
            for side, sign in enumerate((-1, 1)):
                moved = prices * (1 + sign * step * (np.arange(len(prices)) == j))
                found[side, j] = (self.profits(moved, **changes) - now)[owners == owners[j]].sum()
        return found / self.revenues(prices, changes.get("shift", 0.0))
