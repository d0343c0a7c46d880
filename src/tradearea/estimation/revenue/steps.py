"""Measures the optimiser's steps in utility, which has no unit.

Where a share is near 0 or 1, revenues barely respond to a term, so the linearised model asks for a huge change in
it. Such a step can lower the sum of squares and still saturate the logit, and from there no gradient leads back.
"""

import numpy as np

from tradearea.estimation.revenue.demand import Demand

# The most that one step may change utility against the outside option (as a root mean square), log mu or log alpha.
_UTILITY, _LOG_MU, _LOG_ALPHA = 2.0, 0.7, 1.0
# Enough pairs to measure a step by.
_PAIRS = 2000


class UtilityScale:
    """Over all of a demand's parameters, with alpha in logs."""

    def __init__(self, demand: Demand) -> None:
        design, pairs = demand.design, demand.market.pairs
        some = np.arange(len(pairs))
        if len(pairs) > _PAIRS:
            some = np.random.default_rng(0).choice(len(pairs), _PAIRS, replace=False)
        tract = np.searchsorted(pairs.start, some, side="right") - 1
        by_pair = np.vstack([np.ones(len(some)), design.pair()[:, some]])
        away = by_pair[design.feature_pair[design.term_feature]].T * design.basis[tract][:, design.term_basis]
        at_store = design.features[pairs.store[some]].toarray()[:, design.term_feature]
        #: Each term's part in a store's utility less the outside option's, for a sample of pairs.
        self.terms = np.hstack([at_store * away, -design.outside[tract]])
        self._features, self._term_feature = design.features.power(2), design.term_feature
        self._away = np.mean(away**2, axis=0)
        self._others = np.r_[np.mean(design.outside[tract] ** 2, axis=0), np.ones(len(demand.nests) + 1)]

    def curvature(self, rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The diagonal of J'J if each unit of utility moved the residuals of `rows` by `weights`."""
        squares = weights**2
        inside = (squares @ self._features[rows])[self._term_feature] * self._away
        return np.r_[inside, squares.sum() * self._others]

    def length(self, before: np.ndarray, after: np.ndarray) -> float:
        """Of the step between two parameter vectors, as a multiple of the longest that is allowed."""
        k = self.terms.shape[1]
        utility = np.sqrt(np.mean((self.terms @ (after - before)[:k]) ** 2))
        with np.errstate(divide="ignore"):
            logs = np.abs(np.log(after[k:] / before[k:]))
        return max(utility / _UTILITY, logs[:-1].max(initial=0) / _LOG_MU, logs[-1] / _LOG_ALPHA)
