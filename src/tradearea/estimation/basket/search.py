"""Finds the maximum: first with households alike, then with nodes that follow the search, then with nodes held."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from tradearea.estimation import inference
from tradearea.estimation.basket.objective import ALPHA, VARIANCES, Adaptive, evaluate
from tradearea.estimation.basket.panel import Panel
from tradearea.estimation.basket.specification import Specification, first_guess
from tradearea.estimation.likelihood import Likelihood, Optimum, covariance, maximise, probe

Evaluate = Callable[[np.ndarray], tuple[float, np.ndarray]]

# Nodes in each dimension. Each is checked against the next, which takes over if that matters.
NODES = (7, 13, 21, 33)
# In standard errors: the most that finer nodes may move an estimate, and that held nodes may be left behind.
ACCURATE, _SETTLED = 0.05, 0.3
_MOST_ROUNDS, _MOST_RESTARTS = 6, 2
# A probe must gain more than the quadrature's error.
_GAIN = 0.01
# With fewer households for each parameter, the outer product of their scores is a poor guide, or singular.
_ENOUGH = 4


@dataclass(frozen=True)
class Solution:
    optimum: Optimum
    # Of the objective's vector.
    std_error: np.ndarray
    n_nodes: int
    # The most that the next rule in NODES would move an estimate, in standard errors.
    quadrature_shift: float
    probe_gain: float
    n_starts: int


def solve(panel: Panel, spec: Specification, max_iterations: int, say: Callable[[str], None]) -> Solution:
    say("starting values")
    x, used = _start(panel, spec), 0
    for n_starts in range(1, _MOST_RESTARTS + 2):
        for n_nodes, finer in pairwise(NODES):
            say(f"{n_nodes} by {n_nodes} nodes")
            adaptive = Adaptive(panel, n_nodes)
            optimum, held = _climb(adaptive, spec, x, max_iterations - used)
            x, used = optimum.x, used + optimum.iterations
            errors = _std_errors(held, optimum)
            shift = _shift(Adaptive(panel, finer), optimum, errors)
            if shift <= ACCURATE or used >= max_iterations or optimum.unidentified.any():
                break
        gain = np.nan
        if optimum.converged and optimum.free.any():
            say("checking the optimum")
            level = replace(optimum, log_likelihood=adaptive.value(x))
            values = Likelihood(lambda x, at=adaptive: (at.value(x), x), held.lower, held.upper)  # type: ignore[misc]
            gain, x = probe(values, level)
        if not gain > _GAIN or n_starts > _MOST_RESTARTS:
            break
    if gain > _GAIN:
        optimum, errors = replace(optimum, converged=False), errors * np.nan
    return Solution(replace(optimum, iterations=used), errors, n_nodes, shift, gain, n_starts)


def _start(panel: Panel, spec: Specification) -> np.ndarray:
    lower, upper = spec.lower.copy(), spec.upper.copy()
    lower[VARIANCES] = upper[VARIANCES] = 0
    x = maximise(_problem(Adaptive(panel, 1), lower, upper), first_guess(panel, spec), 30).x
    x[VARIANCES] = min(1 / panel.price_level, abs(x[ALPHA]) / 2) ** 2, 1.0
    return x


def _climb(adaptive: Adaptive, spec: Specification, x: np.ndarray, most: int) -> tuple[Optimum, Likelihood]:
    optimum = maximise(_problem(adaptive, spec.lower, spec.upper), x, most)
    used, lower, upper = optimum.iterations, spec.lower.copy(), spec.upper.copy()
    for _ in range(_MOST_ROUNDS):
        vanished = [j for j in VARIANCES if optimum.x[j] <= lower[j] < upper[j] and not optimum.free[j]]
        lower[vanished] = upper[vanished] = 0
        x = np.clip(optimum.x, lower, upper)
        held = Likelihood(partial(evaluate, adaptive.panel, adaptive.nodes(x)), lower, upper)
        optimum = maximise(_problem(held.evaluate, lower, upper), x, most - used)
        used += optimum.iterations
        move = optimum.x[optimum.free] - x[optimum.free]
        is_settled = abs(move @ optimum.information @ move) < _SETTLED**2
        if is_settled or not optimum.converged:
            break
    return replace(optimum, iterations=used, converged=optimum.converged and is_settled), held


def _problem(evaluate: Evaluate, lower: np.ndarray, upper: np.ndarray) -> Likelihood:
    def padded(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, scores = evaluate(x)
        if len(scores) > _ENOUGH * np.sum(lower < upper):
            return value, scores
        # Rows that cancel leave the gradient alone, and add to the outer product's diagonal.
        ridge = np.diag(np.sqrt((scores**2).sum(axis=0) * np.sum(lower < upper) / len(scores) / 50))
        return value, np.vstack([scores, ridge, -ridge])

    return Likelihood(padded, lower, upper)


def _std_errors(held: Likelihood, optimum: Optimum) -> np.ndarray:
    scores = held.evaluate(optimum.x)[1][:, optimum.free]
    n, k = scores.shape
    if n > _ENOUGH * k or not optimum.converged:
        return np.sqrt(np.diag(covariance(held, optimum)))
    # The factor N / (N - K) would be wrong: time effects use up weeks, not households.
    bread, errors = inference.inverse(optimum.information), np.full(len(optimum.x), np.nan)
    sandwich = ((scores @ bread) ** 2).sum(axis=0) * n / (n - 1)
    errors[optimum.free] = np.sqrt(np.maximum(sandwich, np.diag(bread)))
    return errors


def _shift(finer: Adaptive, optimum: Optimum, errors: np.ndarray) -> float:
    if not optimum.converged:
        return np.nan
    if not optimum.free.any():
        return 0.0
    step = inference.inverse(optimum.information) @ finer(optimum.x)[1].sum(axis=0)[optimum.free]
    return float(np.abs(step / errors[optimum.free]).max())
