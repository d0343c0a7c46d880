"""What lies around each store, as features for boosted trees. None of it comes from revenues."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import cKDTree

from tradearea.estimation.core.formulas.factors import locate
from tradearea.estimation.core.formulas.terms import parse_formula
from tradearea.estimation.core.market import Market
from tradearea.spatial.sphere import neighbours, unit_vectors
from tradearea.study.revenue import RevenueModel

# Multiples of the median distance between a tract and a store in its choice set.
RINGS = (0.125, 0.25, 0.5, 1.0, 2.0)


def columns_used(market: Market, model: RevenueModel) -> dict[str, list[str]]:
    """The store and tract columns that the model's formulas read."""
    tables = {"store": list(market.stores), "tract": list(market.tracts), "pair": ["distance"]}
    used: dict[str, set[str]] = {level: set() for level in tables}
    for formula, among in ((model.utility, tables), (model.outside, {"tract": tables["tract"]})):
        for name in (name for term in parse_formula(formula) for factor in term for name in factor.columns):
            level, column = locate(name, among)
            used[level].add(column)
    return {level: sorted(columns) for level, columns in used.items()}


def catchment_features(market: Market, model: RevenueModel, kin: np.ndarray) -> pd.DataFrame:
    """One row for each store. The trees see every column that the model sees. Text is categorical."""
    stores, used = market.stores, columns_used(market, model)
    own = sorted({"chain", "format", "size", *used["store"]} & set(stores))
    features = {f"store {name}": _feature(stores[name]) for name in own} | {"kin": pd.Categorical(kin)}
    features |= _in_rings(market, kin) | _in_choice_sets(market, used["tract"])
    return pd.DataFrame(features)


def _feature(column: pd.Series) -> np.ndarray | pd.Categorical:
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(float, na_value=np.nan)
    return pd.Categorical(column.astype(str))


def _in_rings(market: Market, kin: np.ndarray) -> dict[str, np.ndarray]:
    stores, tracts, pairs = market.stores, market.tracts, market.pairs
    at_stores, at_tracts = unit_vectors(stores), unit_vectors(tracts)
    some = slice(None, None, 1 + len(pairs) // 100_000)
    apart = np.linalg.norm(at_stores[pairs.store[some]] - at_tracts[pairs.tract[some]], axis=1)
    radii = np.median(apart) * np.array(RINGS)
    people, income = (tracts[name].to_numpy(float) for name in ("population", "income"))
    size = np.nan_to_num(stores["size"].to_numpy(float, na_value=np.nan)) if "size" in stores else None
    chain = pd.factorize(stores["chain"])[0]
    totals: dict[str, np.ndarray] = {}

    def add(block: slice, found: np.ndarray, **amounts: np.ndarray) -> None:
        place = found["i"] * len(radii) + np.searchsorted(radii[:-1], found["v"])
        for name, amount in amounts.items():
            by_ring = np.bincount(place, amount, (block.stop - block.start) * len(radii))
            total = totals.setdefault(name, np.zeros((len(stores), len(radii))))
            total[block] = by_ring.reshape(-1, len(radii)).cumsum(axis=1)

    for block, found in neighbours(at_stores, cKDTree(at_tracts), radii[-1]):
        add(block, found, people=people[found["j"]], income=(people * income)[found["j"]])
    tree = cKDTree(at_stores)
    for block, found in neighbours(at_stores, tree, radii[-1]):
        i, j = found["i"] + block.start, found["j"]
        rival = i != j
        add(
            block, found, rivals=rival, kin=rival & (kin[i] == kin[j]), sisters=rival & (chain[i] == chain[j])
        )
        if size is not None:
            add(block, found, rival_size=rival * size[j])
    # Trees cannot divide, so they are given the ratios that a site analyst would look at.
    totals["income_per_store"] = totals["income"] / (1 + totals["rivals"])
    totals["income_per_head"] = totals["income"] / np.where(totals["people"] > 0, totals["people"], np.nan)
    features = {
        f"{name} {ring:g}": total[:, k] for name, total in totals.items() for k, ring in enumerate(RINGS)
    }
    return features | {"nearest rival": tree.query(at_stores, [2])[0][:, 0].clip(max=2)}


def _in_choice_sets(market: Market, columns: list[str]) -> dict[str, np.ndarray]:
    """Over the tracts that can choose the store. These follow the user's own distances, if there are any."""
    tracts, pairs = market.tracts, market.pairs
    shape = (len(tracts), len(market.stores))
    reach = sparse.csr_array((np.ones(len(pairs)), pairs.store, pairs.start), shape).T
    nearness = 1 / (pairs.distance + (0.1 * pairs.distance.mean() or 1))
    near = sparse.csr_array((nearness, pairs.store, pairs.start), shape).T
    people = tracts["population"].to_numpy(float)
    income = people * tracts["income"].to_numpy(float)
    features = {
        "people reached": reach @ people,
        "income reached": reach @ income,
        "income by nearness": near @ income,
        "income shared equally": reach @ (income / np.maximum(pairs.sizes, 1)),
    }
    for name in columns:
        values = _feature(tracts[name])
        if isinstance(values, pd.Categorical):
            nearest = np.asarray(near.argmax(axis=1)).ravel()
            features[f"tract {name}"] = values[nearest]
        else:
            weight = people * np.isfinite(values)
            with np.errstate(invalid="ignore"):
                features[f"tract {name}"] = near @ (weight * np.nan_to_num(values)) / (near @ weight)
    return features
