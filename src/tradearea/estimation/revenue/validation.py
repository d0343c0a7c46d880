"""Predicts held-out blocks of stores, with the model and with three yardsticks."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from h3.api import basic_int as h3

from tradearea.errors import InputError, counted, listing
from tradearea.estimation.core.market import Market
from tradearea.estimation.core.reliability import HasWarnings
from tradearea.estimation.revenue import yardsticks
from tradearea.estimation.revenue.catchments import catchment_features, columns_used
from tradearea.estimation.revenue.held_out import Prediction, hiding, predict
from tradearea.estimation.revenue.sample import exclusions, nest_labels, observed_revenue
from tradearea.estimation.revenue.scores import METHODS, score
from tradearea.parallel.workers import spread
from tradearea.spatial.folds import deal
from tradearea.study.revenue import RevenueModel, Validation
from tradearea.study.workers import Workers


@dataclass(frozen=True)
class Validated(HasWarnings):
    """How well each method predicts held-out stores.

    Attributes
    ----------
    predictions : DataFrame
        By method and store: fold, block, observed, predicted, residual, chain_in_training.
    scores : DataFrame
        By method and fold, where a missing fold stands for all: n_stores, n_blocks, resolution, r2, rmse,
        r2_lead, r2_lead_std_error, converged, note.
    warnings : dict
        The warnings, by the name of their check.
    """

    predictions: pd.DataFrame
    scores: pd.DataFrame
    warnings: dict[str, str]


@dataclass(frozen=True)
class _Shared:
    market: Market
    model: RevenueModel
    # Each store's fold; 0 if it is in none.
    fold: np.ndarray
    kin: np.ndarray
    features: pd.DataFrame


def validate(
    market: Market,
    model: RevenueModel,
    settings: Validation | None = None,
    workers: Workers | None = None,
    progress: Callable[[str], None] | None = None,
) -> Validated:
    """`settings` are the model's own unless given. It takes no estimate: one would have seen every revenue."""
    settings = settings or model.validation or Validation()
    if "revenue" in columns_used(market, model)["store"]:
        raise InputError("The utility formula uses revenue, which validation has to hide. Remove that term.")
    observed = observed_revenue(market)
    rows = np.flatnonzero(pd.isna(exclusions(market)))
    if not (observed[rows] > 0).any():
        raise InputError(
            "No store in a choice set has a revenue, so nothing can be held out. Remove validation."
        )
    folds = deal(market.stores.iloc[rows], settings.folds, settings.resolution, model.seed)
    fold = np.zeros(len(observed), int)
    fold[rows] = folds.fold
    kin = _kin(market.stores, model)
    features = catchment_features(hiding(market, fold > 0), model, kin)
    jobs = [(method, k) for method in METHODS for k in range(1, settings.folds + 1)]
    shared = _Shared(market, model.for_fit, fold, kin, features)
    fits = dict(zip(jobs, spread(_predict, shared, jobs, workers, progress), strict=True))

    stores = market.stores.iloc[rows][["store_id", "chain"]].assign(
        fold=folds.fold, block=list(map(h3.int_to_str, folds.block.tolist())), observed=observed[rows]
    )
    stores["chain_in_training"] = stores.groupby("chain")["fold"].transform("nunique") > 1
    predictions = pd.concat(
        [_rows(stores[stores["fold"] == k], method, fits[method, k]) for method, k in jobs]
    )
    # An additive fit takes revenues of zero, which have no log to score.
    predictions = predictions[predictions["observed"] > 0].reset_index(drop=True)
    scores = score(predictions, fits, folds.resolution)
    return Validated(predictions, scores, _warnings(predictions, fits))


def _kin(stores: pd.DataFrame, model: RevenueModel) -> np.ndarray:
    """Stores of one kind: of one nest, or else of one format."""
    if column := model.nests or ("format" if "format" in stores else None):
        return pd.factorize(nest_labels(stores, column), use_na_sentinel=False)[0]
    return np.zeros(len(stores), int)


def _predict(shared: _Shared, job: tuple[str, int]) -> Prediction:
    method, fold = job
    held_out = shared.fold == fold
    market, model, kin = hiding(shared.market, held_out), shared.model, shared.kin
    if method == "model":
        fit = predict(market, model, kin)
    elif method == "chain_means":
        fit = yardsticks.chain_means(market, kin)
    elif method == "huff":
        fit = yardsticks.huff(market, model, kin)
    else:
        fit = yardsticks.boosted_trees(market, shared.features, kin, model.seed)
    return Prediction(fit.log_revenue[held_out], fit.converged, fit.notes)


def _rows(stores: pd.DataFrame, method: str, fit: Prediction) -> pd.DataFrame:
    with np.errstate(all="ignore"):
        residual = np.log(stores["observed"]) - fit.log_revenue
        rows = stores.assign(method=method, predicted=np.exp(fit.log_revenue), residual=residual)
    rows["residual"] = residual.where(np.isfinite(residual))
    return rows[
        ["method", "store_id", "fold", "block", "observed", "predicted", "residual", "chain_in_training"]
    ]


def _warnings(predictions: pd.DataFrame, fits: dict[tuple[str, int], Prediction]) -> dict[str, str]:
    warnings = {}
    if failed := [f"{method} in fold {k}" for (method, k), fit in fits.items() if not fit.converged]:
        remedy = (
            " Raise max_iterations, or give weakly determined parameters (often alpha) a value under fixed."
        )
        warnings["folds_converged"] = (
            f"In validation these fits did not converge, so do not rely on their scores: {listing(failed)}."
            + (remedy if failed[0].startswith("model") else "")
        )
    if len(lost := predictions[predictions["residual"].isna()]):
        warnings["every_store_scored"] = (
            f"In validation, {listing(lost['method'].unique())} predicted no revenue at all for "
            f"{counted(lost['store_id'].nunique(), 'store')} ({listing(lost['store_id'].unique())}), and so "
            "has no score. Check whether those stores are very far from every tract."
        )
    return warnings
