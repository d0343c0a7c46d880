"""What every fit by maximum likelihood reports of its optimum."""

from collections.abc import Collection

import numpy as np

from tradearea.errors import listing
from tradearea.estimation.core.likelihood import PROBES, Optimum


def statuses(optimum: Optimum, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    on_bound = (optimum.x <= lower) | (optimum.x >= upper)
    return np.select(
        [lower == upper, optimum.unidentified, on_bound], ["fixed", "not identified", "on bound"], "estimated"
    )


def fit_statistics(optimum: Optimum, n_observations: int, n_parameters: float) -> dict[str, object]:
    """Columns of `fits`."""
    return {
        "converged": bool(optimum.converged),
        "log_likelihood": optimum.log_likelihood,
        "n_observations": n_observations,
        "aic": 2 * n_parameters - 2 * optimum.log_likelihood,
        "bic": n_parameters * np.log(n_observations) - 2 * optimum.log_likelihood,
        "iterations": optimum.iterations,
    }


def optimum_checks(optimum: Optimum, n_starts: int, n_same: int, probe_gain: float) -> dict[str, object]:
    """Columns of `household_fits`."""
    return {
        "n_starts": n_starts,
        "n_same": n_same,
        "remaining_step": optimum.remaining_step,
        "smallest_eigenvalue": optimum.smallest_eigenvalue,
        "n_probes": 0 if np.isnan(probe_gain) else PROBES,
        "probe_gain": probe_gain,
    }


def failure(unidentified: Collection[str], remedy: str) -> str:
    """Words that follow "the fit"."""
    if len(unidentified):
        remedy = f"The data cannot determine {listing(unidentified)}. Give one of them a value in fixed."
    return f"DID NOT CONVERGE; do not rely on its numbers. {remedy}"
