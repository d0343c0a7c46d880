"""Scores held-out predictions."""

import numpy as np
import pandas as pd

from tradearea.estimation.revenue.held_out import Prediction

METHODS = ("model", "chain_means", "huff", "boosted_trees")


def score(
    predictions: pd.DataFrame, fits: dict[tuple[str, int], Prediction], resolution: int
) -> pd.DataFrame:
    """One row for each method over all folds, and then one for each fold and method."""
    scores = []
    for fold, part in [(None, predictions), *predictions.groupby("fold")]:
        by_method = dict(list(part.groupby("method")))
        stores = by_method["model"]
        target, block = np.log(stores["observed"].to_numpy()), pd.factorize(stores["block"])[0]
        total = np.sum((target - target.mean()) ** 2) if np.ptp(target) > 0 else np.nan
        for method in METHODS:
            squares = by_method[method]["residual"].to_numpy() ** 2
            lead, error = _lead(stores["residual"].to_numpy() ** 2 - squares, target, block, total)
            own = [fit for (name, k), fit in fits.items() if name == method and fold in (None, k)]
            scores.append(
                {
                    "method": method,
                    "fold": fold,
                    "n_stores": len(target),
                    "n_blocks": block.max() + 1,
                    "resolution": resolution,
                    "r2": 1 - squares.sum() / total,
                    "rmse": np.sqrt(squares.mean()),
                    "r2_lead": np.nan if method == "model" else lead,
                    "r2_lead_std_error": np.nan if method == "model" else error,
                    "converged": all(fit.converged for fit in own),
                    "note": (fold and " ".join(own[0].notes)) or None,
                }
            )
    return pd.DataFrame(scores).astype({"fold": "Int64", "note": "str"})


def _lead(gains: np.ndarray, target: np.ndarray, block: np.ndarray, total: float) -> tuple[float, float]:
    """A difference in R squared, and the standard error of that ratio of sums, clustered by block."""
    lead = gains.sum() / total
    influence = np.bincount(block, gains - lead * (target - target.mean()) ** 2) / total
    n = len(influence)
    return lead, np.sqrt(np.sum(influence**2) * n / (n - 1)) if n > 1 else np.nan
