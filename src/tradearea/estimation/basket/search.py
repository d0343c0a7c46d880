"""Finds the maximum: first with households alike, then with nodes that follow the search, then with nodes held."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from tradearea.errors import InputError
from tradearea.estimation.basket.objective import ALPHA, VARIANCES, Adaptive, evaluate, unpack
from tradearea.estimation.basket.panel import Panel
from tradearea.estimation.basket.quadrature import integrate, modes, place
from tradearea.estimation.basket.specification import Specification, first_guess
from tradearea.estimation.core import inference
from tradearea.estimation.core.bfgs import BFGS
from tradearea.estimation.core.likelihood import TOLERANCE, Likelihood, Optimum, maximise, probe

# Nodes in each dimension. Each is checked against the next, which takes over if that matters.
NODES = (7, 13, 21, 33)
# In standard errors: the most that finer nodes may move an estimate, and that held nodes may be left behind.
ACCURATE, _SETTLED = 0.05, 0.3
_MOST_ROUNDS, _MOST_STARTS = 4, 3
# What finer nodes may move an estimate by can gain about this much.
_GAIN = 0.005
# The share of the chosen baskets' sums of squares that is added to the outer product.
_RIDGE = 1e-2
# A variance this many times what those sums suggest belongs to a parameter that is running off to infinity.
_RUNAWAY = 1e7


@dataclass(frozen=True)
class Solution:
    optimum: Optimum
    # Of the objective's vector.
    std_error: np.ndarray
    n_nodes: int
    # The most that the next rule in NODES would move an estimate, in standard errors.
    quadrature_shift: float
    probe_gain: float = np.nan
    n_starts: int = 1


class Search:
    def __init__(
        self, panel: Panel, spec: Specification, max_iterations: int, say: Callable[[str], None]
    ) -> None:
        self._panel, self._spec, self._most, self._say = panel, spec, max_iterations, say
        self._used = 0

    def solve(self) -> Solution:
        self._say("starting values")
        x = self._start()
        for n_starts in range(1, _MOST_STARTS + 1):
            found = replace(self._refine(x), n_starts=n_starts)
            if not (found.optimum.converged and found.optimum.free.any()):
                return found
            self._say("checking the optimum")
            gain, x = self._probe(found)
            if gain <= _GAIN:
                return replace(found, probe_gain=gain)
        optimum = replace(found.optimum, converged=False)
        return replace(found, optimum=optimum, std_error=found.std_error * np.nan, probe_gain=gain)

    def _start(self) -> np.ndarray:
        lower, upper = self._spec.lower.copy(), self._spec.upper.copy()
        lower[VARIANCES] = upper[VARIANCES] = 0
        alike = Likelihood(Adaptive(self._panel, 1), lower, upper)
        x = BFGS()(alike, first_guess(self._panel, self._spec), 0.3, 100)
        if x[ALPHA] <= lower[ALPHA] < upper[ALPHA]:
            raise InputError(
                "Households buy no less when prices are higher, which a lognormal alpha cannot fit. If prices rise "
                'when demand does, add time effects. Otherwise set  distribution = "normal",  or fix alpha.'
            )
        x[VARIANCES] = min(1 / self._panel.price_level, abs(x[ALPHA]) / 2) ** 2, 1.0
        return x

    def _refine(self, x: np.ndarray) -> Solution:
        for n_nodes, finer in pairwise(NODES):
            self._say(f"{n_nodes} by {n_nodes} nodes")
            optimum, held = self._climb(Adaptive(self._panel, n_nodes), x)
            x, errors = optimum.x, std_errors(held, optimum)
            shift = _shift(Adaptive(self._panel, finer), optimum, errors)
            if shift <= ACCURATE or self._used >= self._most or optimum.unidentified.any():
                break
        return Solution(replace(optimum, iterations=self._used), errors, n_nodes, shift)

    def _climb(self, adaptive: Adaptive, x: np.ndarray) -> tuple[Optimum, Likelihood]:
        spec, bfgs = self._spec, BFGS()

        def advance(problem: Likelihood, x: np.ndarray, tolerance: float) -> np.ndarray:
            before = bfgs.iterations
            x = bfgs(problem, x, tolerance, (self._most - self._used + 1) // 2)
            self._used += bfgs.iterations - before
            return x

        x = advance(Likelihood(adaptive, spec.lower, spec.upper), x, 0.01)
        lower, upper = spec.lower.copy(), spec.upper.copy()
        for _ in range(_MOST_ROUNDS):
            x = np.clip(x, lower, upper)
            held = Likelihood(partial(evaluate, self._panel, adaptive.nodes(x)), lower.copy(), upper.copy())
            near = advance(held, x, TOLERANCE / 10)
            optimum = finish(held, self._panel.gram, near, self._most - self._used)
            self._used += optimum.iterations
            move = optimum.x[optimum.free] - x[optimum.free]
            vanished = [j for j in VARIANCES if optimum.x[j] <= lower[j] < upper[j] and not optimum.free[j]]
            lower[vanished] = upper[vanished] = 0
            is_settled = abs(move @ optimum.information @ move) < _SETTLED**2 and not vanished
            if is_settled or not optimum.converged:
                break
            x = optimum.x
        return replace(optimum, converged=optimum.converged and is_settled), held

    def _probe(self, found: Solution) -> tuple[float, np.ndarray]:
        panel, optimum = self._panel, found.optimum
        centre = modes(panel, unpack(panel, optimum.x)).at

        def value(x: np.ndarray, tolerance: float, n_nodes: int) -> float:
            # Held nodes would miss the modes at a distant point, and so make it look worse.
            p = unpack(panel, x)
            with np.errstate(all="ignore"):
                nodes = place(modes(panel, p, centre, tolerance), p, n_nodes)
                return float(integrate(panel, p, nodes).log_likelihood.sum())

        lower, upper = (np.where(optimum.free, x, optimum.x) for x in (self._spec.lower, self._spec.upper))
        # Rough modes and few nodes are enough to pick the best point. Its gain is then measured with care.
        rough = Likelihood(lambda x: (value(x, 1.0, found.n_nodes // 2), np.empty(0)), lower, upper)
        point, finer = probe(rough, optimum)[1], NODES[NODES.index(found.n_nodes) + 1]
        return value(point, 1e-3, finer) - value(optimum.x, 1e-3, finer), point


def _shift(finer: Adaptive, optimum: Optimum, errors: np.ndarray) -> float:
    if not optimum.converged:
        return np.nan
    if not optimum.free.any():
        return 0.0
    step = inference.inverse(optimum.information) @ finer(optimum.x)[1].sum(axis=0)[optimum.free]
    return float(np.abs(step / errors[optimum.free]).max())


def finish(problem: Likelihood, gram: np.ndarray, start: np.ndarray, max_iterations: int) -> Optimum:
    """The last steps to the maximum. `gram` is the panel's, which has every parameter but the variances.

    The scores have a row for each household. Their outer product is singular if there are more weekly effects than
    households, or if only one household is seen in some period, although the likelihood has a clear peak.
    """
    linear = np.delete(np.arange(len(start)), VARIANCES)
    ridge = np.eye(len(start))[linear] * np.sqrt(_RIDGE / 2 * np.diag(gram))[:, None]

    def padded(x: np.ndarray) -> tuple[float, np.ndarray]:
        # Rows that cancel leave the gradient alone.
        value, scores = problem.evaluate(x)
        return value, np.vstack([ridge, -ridge, scores])

    optimum = maximise(replace(problem, evaluate=padded), start, max_iterations)
    free, kept = optimum.free[linear], np.isin(np.flatnonzero(optimum.free), linear)
    if not (free.any() and np.isfinite(optimum.information).all()):
        return optimum
    runaway = np.zeros(len(start), bool)
    variances = _variances(optimum.information[np.ix_(kept, kept)], np.diag(gram)[free])
    runaway[linear[free]] = variances > _RUNAWAY * np.diag(inference.inverse(gram[np.ix_(free, free)]))
    return replace(
        optimum,
        converged=optimum.converged and not runaway.any(),
        unidentified=optimum.unidentified | runaway,
    )


def std_errors(problem: Likelihood, optimum: Optimum) -> np.ndarray:
    """Clustered by household, but never below the Hessian's: a sandwich is too small where few households count."""
    errors, free = np.full(len(optimum.x), np.nan), optimum.free
    if not (optimum.converged and free.any()):
        return errors
    scores, bread = problem.evaluate(optimum.x)[1][:, free], inference.inverse(optimum.information)
    # Not the factor N / (N - K) of `likelihood.covariance`: xi and phi use up weeks, not households.
    sandwich = ((scores @ bread) ** 2).sum(axis=0) * len(scores) / (len(scores) - 1)
    errors[free] = np.sqrt(np.maximum(sandwich, np.diag(bread)))
    return errors


def _variances(information: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """The diagonal of the inverse, huge along any flat direction."""
    values, vectors = np.linalg.eigh(information / np.sqrt(np.outer(squares, squares)))
    return vectors**2 @ (1 / np.maximum(np.abs(values), 1e-14)) / squares
