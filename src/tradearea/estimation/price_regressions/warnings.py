"""What a reader of the price regressions should be told."""

import pandas as pd

from tradearea.errors import Warn, listing

CHECKS = {
    "converged": "The fixed effects were removed accurately.",
    "identified": "Every regressor has an estimate.",
    "enough_clusters": "Enough chains stand behind each standard error.",
}
FEW_CLUSTERS, FEW_EFFECTIVE_CLUSTERS = 20, 5
# Why a regressor has no number, by its status.
REASONS = {
    "absorbed": "absorbed by the fixed effects",
    "collinear": "collinear with another regressor, given the fixed effects",
    "constant": "the same in every row",
    "no rows": "no rows to fit",
    "not converged": "the fixed effects could not be removed accurately",
}


def has_few_clusters(n_clusters: int, effective_clusters: float) -> bool:
    return n_clusters < FEW_CLUSTERS or effective_clusters < FEW_EFFECTIVE_CLUSTERS


def review(results: pd.DataFrame, warn: Warn) -> None:
    """`results` has a row for each coefficient, with its regression's `n_clusters`."""
    for (status, parameter), rows in results.groupby(["status", "parameter"], sort=False):
        if status != "estimated":
            check = "converged" if status == "not converged" else "identified"
            warn(check, f"No estimate of {parameter} for {_named(rows)}: {REASONS[status]}.")
    estimated = results[results["status"] == "estimated"]
    if len(bare := estimated[estimated["std_error"].isna()]):
        cause = "too few chains or rows identify the estimate"
        warn("enough_clusters", f"No standard error for {_named(bare)}: {cause}.")
    rest = estimated.dropna(subset="std_error")
    if len(few := rest.loc[list(map(has_few_clusters, rest["n_clusters"], rest["effective_clusters"]))]):
        warn(
            "enough_clusters",
            f"Few chains stand behind {_named(few)}: in effect as few as "
            f"{few['effective_clusters'].min():.1f}. Clustered errors are then likely to be too small.",
        )


def _named(rows: pd.DataFrame) -> str:
    by_category = rows.groupby("category", sort=False)["regression"].unique()
    return listing(f"{category} ({', '.join(names)})" for category, names in by_category.items())
