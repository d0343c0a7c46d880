"""Simpler ways to predict store revenue, which the model has to beat. Each learns from the stores in the objective."""

from dataclasses import replace

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

from tradearea.estimation.core.market import Market
from tradearea.estimation.revenue.catchments import columns_used
from tradearea.estimation.revenue.held_out import Prediction, predict
from tradearea.estimation.revenue.sample import exclusions, observed_revenue
from tradearea.study.revenue import RevenueModel

# Of the mean distance. It keeps a store on a tract's centroid from taking the whole tract.
_OFFSET = 0.05
_FEWEST_STORES = 5
_START = {"log(distance)": -1.0}
# In mean squared log error. A fit that did not converge has to be better by this much.
_TIE = 1e-4


def _training(market: Market) -> tuple[np.ndarray, np.ndarray]:
    observed = observed_revenue(market)
    rows = np.flatnonzero(pd.isna(exclusions(market)) & (observed > 0))
    return rows, np.log(observed[rows])


def chain_means(market: Market, kin: np.ndarray) -> Prediction:
    """The chain's mean log revenue. For a chain with no training store, that of its kin, or else of all."""
    rows, target = _training(market)
    predicted = np.full(len(kin), target.mean())
    for group in (kin, pd.factorize(market.stores["chain"])[0]):
        means = pd.Series(target).groupby(group[rows]).mean().reindex(group).to_numpy()
        predicted = np.where(np.isnan(means), predicted, means)
    return Prediction(predicted)


def huff(market: Market, model: RevenueModel, kin: np.ndarray) -> Prediction:
    """Huff's (1964) model, in which a store's pull is `chain effect * size^a * distance^b * exp(c * distance)`.

    A constant outside option lets spending leak away; Huff's own model is the limit as the chain effects grow.
    Budgets follow income or head count, whichever fits the training stores better.
    """
    rows, target = _training(market)
    stores, utility = _huff_stores(market, model, kin), "log(distance) + distance + chain"
    leaking = RevenueModel(utility=f"{utility} + log(size)" if "size" in stores else utility)
    distance = market.pairs.distance
    pairs = replace(market.pairs, distance=distance / (distance.mean() or 1) + _OFFSET)
    # A large constant leaves the outside option nothing, and one chain then sets the scale.
    scale = {"everywhere": 30.0, f"chain[{stores['chain'].iloc[rows].mode().iloc[0]}]": 0.0}
    closed = leaking.model_copy(update={"utility": f"{leaking.utility} + everywhere", "fixed": scale})
    by_income, fits = market.tracts[["tract_id", "population", "income"]], []
    for tracts in (by_income, by_income.assign(income=by_income["income"].mean())):
        gravity = Market(stores.assign(everywhere=True), tracts, pairs)
        fits.append(predict(gravity, leaking, kin, _START))
        # If nothing leaks, the chain effects grow without end, and only the limit can be fitted.
        if not fits[-1].converged:
            fits.append(predict(gravity, closed, kin, _START))

    def misfit(fit: Prediction) -> float:
        return np.mean((fit.log_revenue[rows] - target) ** 2) + (0 if fit.converged else _TIE)

    return min(fits, key=misfit)


def _huff_stores(market: Market, model: RevenueModel, kin: np.ndarray) -> pd.DataFrame:
    """With small chains pooled among their kin, and with `size`, filled in, only if it adds to the chain."""
    rows, chain = _training(market)[0], market.stores["chain"]
    # A model with no chain effects says nothing of pooling, and its every store may have a name of its own.
    fewest = model.min_chain_stores if "chain" in columns_used(market, model)["store"] else _FEWEST_STORES
    small = ~(chain.map(chain.iloc[rows].value_counts()) >= fewest)
    chain = chain.mask(small, pd.Series([f"small chains of kind {k + 1}" for k in kin], index=chain.index))
    stores = market.stores[["store_id"]].assign(chain=chain, revenue=market.stores["revenue"].iloc[rows])
    if "size" not in market.stores:
        return stores
    size = market.stores["size"].astype(float).where(lambda size: size > 0)
    size = size.fillna(size.groupby(chain).transform("median")).fillna(size.median())
    return stores.assign(size=size) if (size.iloc[rows].groupby(chain).nunique() > 1).any() else stores


def boosted_trees(market: Market, features: pd.DataFrame, kin: np.ndarray, seed: int) -> Prediction:
    from sklearn.ensemble import HistGradientBoostingRegressor

    rows, target = _training(market)
    # scikit-learn's defaults overfit a thousand stores and underfit a nation's, so the forest grows with them.
    root = np.sqrt(len(rows))
    bins = int(np.clip(2 * root, 32, 255))
    forest = HistGradientBoostingRegressor(
        learning_rate=0.05,
        max_iter=int(np.clip(6 * root, 100, 600)),
        max_leaf_nodes=int(np.clip(root / 5, 4, 31)),
        min_samples_leaf=int(np.clip(root / 3, 2, 20)),
        max_features=0.3,
        max_bins=bins,
        early_stopping=False,
        random_state=seed % 2**32,
    )
    # Trees make no split on a rare category, so a small chain's level reaches them through its mean.
    columns = {"chain mean": chain_means(market, kin).log_revenue}
    categorical = [False]
    for name, column in features.items():
        is_text = isinstance(column.dtype, pd.CategoricalDtype)
        values = _commonest(column, bins - 1) if is_text else column.to_numpy(float)
        if np.isfinite(values[rows]).any():
            columns[str(name)] = np.where(np.isfinite(values), values, np.nan)
            categorical.append(is_text)
    matrix = np.column_stack(list(columns.values()))
    # One thread, so that its sums are the same on every machine.
    with ThreadpoolController().select(user_api="openmp").limit(limits=1):
        forest.set_params(categorical_features=categorical).fit(matrix[rows], target)
        return Prediction(forest.predict(matrix))


def _commonest(column: pd.Series, most: int) -> np.ndarray:
    """Codes for the `most` commonest categories, and NaN for the others."""
    kept = column.value_counts(sort=False).sort_values(ascending=False, kind="stable").index[:most]
    codes = pd.Index(list(kept)).get_indexer(column.astype(object))
    return np.where(codes < 0, np.nan, codes)
