"""The likelihood of a household's trips when its budget is unknown, log-normal, and integrated out.

With u the log budget less its mean, and w the share spent at the mean budget, price and size, a trip's spend is

    exp(level + u) (1 + engel u + response log p + gamma appeal size + noise e),        e ~ N(0, 1)

where log p and size are centred. The search runs over these terms, in which the likelihood is nearly quadratic:

    engel = gamma / w     response = engel price     appeal = size / w     noise = |engel| sigma     pull = mu w p^-gamma

The data show `engel` through the spread of a household's spend, which falls against its level as the share rises.
They show `gamma`, and so w and the budgets' scale, through what size does to spend beside what it does to choice.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from tradearea.cython_ext.store_choice import PARAMETERS
from tradearea.estimation.core.likelihood import Likelihood, maximise
from tradearea.estimation.store_choice.objective import Choices, Objective
from tradearea.estimation.store_choice.specification import Specification, starts
from tradearea.study.store_choice import StoreChoiceModel

# Each term takes the place of a parameter. Chain effects follow, and then the budgets' own two.
APPEAL, RESPONSE, ENGEL, GAMMA, NOISE, PULL = map(
    PARAMETERS.index, ("size", "price", "delta", "gamma", "sigma", "mu")
)
LEVEL, SPREAD = -2, -1
_NONLINEAR = (APPEAL, RESPONSE, ENGEL, GAMMA, NOISE, PULL, LEVEL, SPREAD)
_POINTS, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
# A complex step gives a derivative to the last digit.
_STEP = 1e-30
_ROUGH_STEPS = 15


@dataclass(frozen=True)
class Budgets:
    """What a fit found of the budgets of some households."""

    log_mean: float
    log_sd: float
    # Where the search ended, and the share w if it was held.
    likelihood: "UnknownBudgets"
    terms: np.ndarray
    # Why the estimates may still be biased.
    doubt: str | None = None


def obstacle(choices: Choices, model: StoreChoiceModel) -> str | None:
    """Why the budgets are not estimated."""
    if model.budgets == "spend":
        return 'budgets = "spend" asks for that'
    if len(choices) < 2 * choices.n_households:
        return "estimating them takes two trips or more from each household"
    for name, value in model.fixed.items():
        if name in ("price", "delta", "sigma", "mu") or (name == "size" and value):
            return f"they cannot be estimated while {name} is fixed"
    return None


class UnknownBudgets:
    """Called with the terms, it gives the log likelihood of spend and stores, and each household's scores.

    With `share`, w is held at that value, and `gamma` follows from `engel`. A household's trips must be adjacent.
    """

    def __init__(
        self,
        choices: Choices,
        chain_effects: bool,
        share: float | None = None,
        centre: np.ndarray | None = None,
    ) -> None:
        self.share, self._choices, self._objective = share, choices, Objective(choices, chain_effects)
        self._spend = (choices.trips["share"] * np.exp(choices.trips["log_budget"])).to_numpy()
        self._first = np.flatnonzero(np.diff(choices.household, prepend=-1))
        self._count = np.bincount(choices.household)
        self._chosen = choices.values[2:, choices.chosen]
        self.centre = self._chosen.mean(axis=1) if centre is None else centre
        self._size, self._log_price = self._sums(self._chosen) / self._count - self.centre[:, None]
        self._log_spend = np.log(self._sums(self._spend) / self._count)

    def problem(self, spec: Specification) -> Likelihood:
        lower, upper = np.r_[spec.problem.lower, -np.inf, 1e-3], np.r_[spec.problem.upper, np.inf, np.inf]
        if self.share is not None:
            lower[GAMMA] = upper[GAMMA] = 0.0
        return Likelihood(self, lower, upper)

    def starts(self, spec: Specification, count: int, rng: np.random.Generator) -> list[np.ndarray]:
        """The terms of choice come from the fit on derived budgets, whose bias is mostly in the terms of spend."""
        choices, log_budget = self._choices, self._log_spend - self._log_spend.mean()
        x = maximise(spec.problem, starts(choices, spec, 1, rng)[0], _ROUGH_STEPS).x
        relative = self._spend / np.exp(self._log_spend)[choices.household] - 1
        terms, share = np.r_[x, self._log_spend.mean(), 0.0], choices.trips["share"].mean()
        terms[PULL] *= share * np.exp(-x[GAMMA] * self.centre[1])
        terms[APPEAL] /= share
        terms[RESPONSE] = np.linalg.lstsq(self._chosen[1:].T - self.centre[1], relative)[0][0]
        terms[NOISE] = np.sqrt(relative @ relative / max(len(relative) - len(self._count), 1))
        terms[[ENGEL, GAMMA, SPREAD]] = 0.25, 0.1, log_budget.std() / 1.25
        jitter = np.r_[np.zeros((1, len(terms))), rng.normal(0, 0.2, (count - 1, len(terms)))]
        jitter[:, LEVEL] = 0.0
        return list(terms * np.exp(jitter))

    def typical_share(self, terms: np.ndarray) -> np.ndarray:
        return terms[GAMMA] / terms[ENGEL] if self.share is None else np.asarray(self.share)

    def parameters(self, terms: np.ndarray) -> np.ndarray:
        """The model's own, in the kernel's order."""
        x, share, engel = terms[:LEVEL].copy(), self.typical_share(terms), terms[ENGEL]
        gamma, price, size = share * engel, terms[RESPONSE] / engel, terms[APPEAL] * share
        log_budget = terms[LEVEL] - np.log(_absolute(share))
        x[[APPEAL, RESPONSE, GAMMA, NOISE]] = size, price, gamma, terms[NOISE] / _absolute(engel)
        x[ENGEL] = (share + price) / gamma - log_budget - size * self.centre[0] - price * self.centre[1]
        x[PULL] = terms[PULL] / share * np.exp(gamma * self.centre[1])
        return x

    def jacobian(self, terms: np.ndarray) -> np.ndarray:
        """A row for each parameter, and a column for each term."""
        return (
            np.array([self.parameters(terms + step).imag for step in 1j * _STEP * np.eye(len(terms))]).T
            / _STEP
        )

    def __call__(self, terms: np.ndarray) -> tuple[float, np.ndarray]:
        with np.errstate(all="ignore"):
            values, posterior, _, by_parameter, by_budget = self._integrate(terms)
            scores = np.einsum("qh,qph->hp", posterior, by_parameter) @ self.jacobian(terms)
            # The nodes move with the terms.
            for j in _NONLINEAR:
                log_budget, log_weight = self._nodes(terms + 1j * _STEP * np.eye(len(terms))[j])
                scores[:, j] += (posterior * (by_budget * log_budget.imag + log_weight.imag)).sum(
                    axis=0
                ) / _STEP
        return float(values.sum()), scores

    def budgets(self, terms: np.ndarray, doubt: str | None = None) -> Budgets:
        _, posterior, log_budget, _, _ = self._integrate(terms)
        mean = np.average(log_budget, weights=posterior)
        sd = np.sqrt(np.average((log_budget - mean) ** 2, weights=posterior))
        return Budgets(float(mean), float(sd), self, terms, doubt)

    def _sums(self, by_trip: np.ndarray) -> np.ndarray:
        return np.add.reduceat(by_trip, self._first, axis=-1)

    def _nodes(self, terms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Log budgets and log weights, nodes by households. They sit where the household's mean spend points."""
        share, engel, spread = self.typical_share(terms), terms[ENGEL], terms[SPREAD]
        known = 1 + terms[RESPONSE] * self._log_price + share * engel * terms[APPEAL] * self._size
        u = np.zeros(len(known))
        for _ in range(3):
            ratio = known + engel * u
            # Kept above 0, smoothly.
            ratio = (ratio + np.sqrt(ratio**2 + 1e-3)) / 2
            slope, weight = 1 + engel / ratio, self._count * (ratio / terms[NOISE]) ** 2
            gap = self._log_spend - terms[LEVEL] - u - np.log(ratio)
            precision = weight * slope**2 + spread**-2
            u = u + (weight * slope * gap - u / spread**2) / precision
        # The spread of its spend says something of its budget too.
        width = (precision + 2 * (self._count - 1)) ** -0.5
        u = u + _POINTS[:, None] * width
        log_weight = (np.log(_WEIGHTS / _WEIGHTS.sum()) + _POINTS**2 / 2)[:, None] + np.log(width / spread)
        return terms[LEVEL] - np.log(_absolute(share)) + u, log_weight - (u / spread) ** 2 / 2

    def _integrate(self, terms: np.ndarray) -> tuple[np.ndarray, ...]:
        """Each household's log likelihood; and by node its posterior, log budget, scores and slope in log budget."""
        x, (log_budget, values) = self.parameters(terms), self._nodes(terms)
        # The search may pass through negative budgets, where the likelihood is as smooth as elsewhere.
        spend, (size, log_price) = self._spend * np.sign(self.typical_share(terms)), self._chosen
        by_parameter, by_budget = np.empty((len(values), len(x), len(self._count))), np.empty_like(values)
        for q, node in enumerate(log_budget):
            share = spend * np.exp(-node)[self._choices.household]
            self._objective.set_budgets(share, node[self._choices.household])
            scores = self._objective(x)[1].T
            values[q] += self._sums(self._objective.by_trip) - self._count * node
            sums = by_parameter[q] = self._sums(scores)
            # V is homogeneous in mu, and linear in the share, price and size, so the slope in log share follows.
            known = x[APPEAL] * size + x[RESPONSE] * log_price - (share + x[RESPONSE]) / x[GAMMA]
            by_share = x[PULL] * sums[PULL] - x[APPEAL] * sums[APPEAL] - x[RESPONSE] * sums[RESPONSE]
            by_budget[q] = sums[ENGEL] - by_share - self._sums(scores[ENGEL] * known) - self._count
        total = logsumexp(values, axis=0)
        return total, np.exp(values - total), log_budget, by_parameter, by_budget


def _absolute(value: np.ndarray) -> np.ndarray:
    """Unlike abs, it keeps a complex step."""
    return value * np.sign(value.real)
