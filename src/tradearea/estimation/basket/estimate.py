"""Fits the basket model, and gives each household's tastes."""

import time
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from tradearea.estimation.basket.form import form_warnings
from tradearea.estimation.basket.objective import unpack
from tradearea.estimation.basket.panel import Panel
from tradearea.estimation.basket.parameters import Options, Parameters, Tastes
from tradearea.estimation.basket.quadrature import climb, integrate, modes, place
from tradearea.estimation.basket.results import BasketFit
from tradearea.estimation.basket.sample import Sample
from tradearea.estimation.basket.search import NODES, Search
from tradearea.estimation.basket.specification import specify

# A household's likelihood that curves less than this, per squared unit of utility, has no peak.
_FLAT = 1e-3


def fit(
    sample: Sample | Sequence[Sample],
    options: Options,
    fixed: Mapping[str, float] | None = None,
    max_iterations: int = 200,
    progress: Callable[[str], None] | None = None,
) -> BasketFit:
    """Several samples are lists of products bought by the same households, and share their parameters and tastes."""
    began, panel = time.perf_counter(), Panel(sample, options)
    spec = specify(panel, fixed or {})
    # The matrices are small, and BLAS would split their sums by the thread count.
    with threadpool_limits(1, "blas"):
        solution = Search(panel, spec, max_iterations, progress or (lambda _: None)).solve()
        parameters = unpack(panel, solution.optimum.x)
        tastes = _posterior(panel, parameters, solution.n_nodes)
    seconds = time.perf_counter() - began
    lists = [sample] if isinstance(sample, Sample) else sample
    of_form = form_warnings(lists[0], options)
    return BasketFit(
        panel.sample, options, parameters, tastes, spec, solution, panel.n_weeks, seconds, len(lists), of_form
    )


def posterior(
    sample: Sample | Sequence[Sample], options: Options, parameters: Parameters, n_nodes: int = NODES[0]
) -> Tastes:
    """Each household's tastes, given its purchases, on `n_nodes` by `n_nodes` points."""
    return _posterior(Panel(sample, options), parameters, n_nodes)


def fit_households(
    sample: Sample | Sequence[Sample], options: Options, parameters: Parameters
) -> pd.DataFrame:
    """The alpha and shopping cost that fit each household best, with the other parameters as given.

    The status is `estimated`, `never bought`, or `unbounded` where the likelihood has no peak. Only the first has
    estimates. The posterior means draw on the other households too, so every household has them.
    """
    panel = Panel(sample, options)
    tastes, unit = _posterior(panel, parameters, NODES[1]), np.array([panel.price_level, 1.0])
    means = np.column_stack([(tastes.weight * x).sum(axis=1) for x in (tastes.alpha, tastes.shopping_cost)])
    peaks = climb(
        lambda alpha, cost: panel.log_likelihood(parameters, alpha / unit[0], cost),
        means * unit,
        _FLAT / 100,
        1e-4,
    )
    has_bought = panel.totals[:, 1] != 0
    has_peak = has_bought & peaks.found & (np.linalg.eigvalsh(peaks.curvature)[:, 0] > _FLAT)
    errors = np.sqrt(np.diagonal(np.linalg.inv(peaks.curvature), axis1=1, axis2=2))
    best, errors = (np.where(has_peak[:, None], x / unit, np.nan) for x in (peaks.at, errors))
    return pd.DataFrame(
        {
            "household_id": panel.sample.households,
            "n_weeks": panel.n_weeks,
            "alpha": best[:, 0],
            "alpha_std_error": errors[:, 0],
            "shopping_cost": best[:, 1],
            "shopping_cost_std_error": errors[:, 1],
            "status": np.select([has_peak, has_bought], ["estimated", "unbounded"], "never bought"),
            "posterior_alpha": means[:, 0],
            "posterior_shopping_cost": means[:, 1],
        }
    )


def _posterior(panel: Panel, parameters: Parameters, n_nodes: int) -> Tastes:
    return integrate(panel, parameters, place(modes(panel, parameters), parameters, n_nodes)).tastes()
