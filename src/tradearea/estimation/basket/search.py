"""Finds the maximum: first with households alike, then with nodes that follow the search, then with nodes held."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from tradearea.errors import InputError
from tradearea.estimation.basket.maximum import finish, std_errors
from tradearea.estimation.basket.objective import ALPHA, VARIANCES, Adaptive, evaluate, unpack
from tradearea.estimation.basket.panel import Panel
from tradearea.estimation.basket.quadrature import integrate, modes, place
from tradearea.estimation.basket.specification import Specification, first_guess
from tradearea.estimation.core import inference
from tradearea.estimation.core.likelihood import TOLERANCE, Likelihood, Optimum, probe
from tradearea.estimation.core.quasi_newton import Approach

# Nodes in each dimension. Each is checked against the next, which takes over if that matters.
NODES = (7, 13, 21, 33)
# In standard errors: the most that finer nodes may move an estimate, and that held nodes may be left behind.
ACCURATE, _SETTLED = 0.05, 0.3
_MOST_ROUNDS, _MOST_STARTS = 4, 3
# What finer nodes may move an estimate by can gain about this much.
_GAIN = 0.005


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
        x = Approach()(alike, first_guess(self._panel, self._spec), 0.3, 100)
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
        spec, approach = self._spec, Approach()

        def advance(problem: Likelihood, x: np.ndarray, tolerance: float) -> np.ndarray:
            before = approach.iterations
            x = approach(problem, x, tolerance, (self._most - self._used + 1) // 2)
            self._used += approach.iterations - before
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
