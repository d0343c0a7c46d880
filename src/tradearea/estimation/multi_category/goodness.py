"""Observed against predicted shopping: tables 4 and 5 and figure 2 of Thomassen, Smith, Seiler and Schiraldi (2017).

Observed and simulated choices go through the same count, so the two cannot differ by definition.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradearea.estimation.multi_category.sample import Choices, Sample
from tradearea.spatial.sphere import KM_PER_UNIT, arc

_MEASURES = ("quantity", "shoppers", "spend")
_SIDES = ("observed", "predicted")
_MOST_BINS = 20


@dataclass(frozen=True)
class Goodness:
    cells: pd.DataFrame
    scores: pd.DataFrame
    chains: pd.DataFrame
    pairs: pd.DataFrame
    distances: pd.DataFrame


def goodness(sample: Sample, simulated: Sequence[Choices], route: str, unit: str) -> Goodness:
    """A prediction is the mean over `simulated`, each a replay of the whole sample. Distances are in `unit`."""
    assert sample.observed
    sides = ([sample.observed], simulated)
    # By side, measure, number of stops, chain and category.
    sales = np.array([np.mean([_sales(sample, each) for each in side], axis=0) for side in sides])
    pairs = np.array([np.mean([_pairs(sample, each) for each in side], axis=0) for side in sides])
    totals = sales.sum(axis=2)

    cells = pd.MultiIndex.from_product([sample.chains, sample.categories], names=["chain", "category"])
    columns = {
        f"{side}_{measure}": totals[s, m].ravel()
        for m, measure in enumerate(_MEASURES)
        for s, side in enumerate(_SIDES)
    }
    visits = pairs.sum(axis=1) + pairs.sum(axis=2) - pairs.diagonal(axis1=1, axis2=2)
    chains = pd.DataFrame({"chain": sample.chains}).assign(
        **_by_side("{}_revenue_share", _shares(totals[:, 2].sum(axis=2))),
        **_by_side("{}_shopper_share", _shares(visits)),
    )
    one, other = np.triu_indices(len(sample.chains))
    names = np.array(sample.chains, object)
    by_pair = pd.DataFrame({"chain": names[one], "other_chain": names[other]})
    travel = [
        np.concatenate([_travel(sample, each, route) for each in side]) / KM_PER_UNIT[unit] for side in sides
    ]
    return Goodness(
        cells.to_frame(index=False).assign(**columns),
        pd.DataFrame([_scores(name, sales[:, m]) for m, name in enumerate(_MEASURES[:2])]).assign(
            n_households=len(sample.household_ids)
        ),
        chains,
        by_pair.assign(**_by_side("{}", pairs[:, one, other])),
        _histogram(travel),
    )


def _by_side(name: str, values: np.ndarray) -> dict[str, np.ndarray]:
    return {name.format(side): each for side, each in zip(_SIDES, values, strict=True)}


def _shares(values: np.ndarray) -> np.ndarray:
    """Over axis 1; NaN where there is nothing to share."""
    with np.errstate(invalid="ignore"):
        return values / values.sum(axis=1, keepdims=True)


def _sales(sample: Sample, choices: Choices) -> np.ndarray:
    i, t, k = np.nonzero(choices.place >= 0)
    j, quantity = choices.place[i, t, k], choices.quantity[i, t, k]
    shape = (2, len(sample.chains), len(sample.categories))
    two_stop = (choices.stops[i, t, 1] >= 0).astype(int)
    cell = np.ravel_multi_index((two_stop, sample.store_chain[sample.store[i, t, j]], k), shape)
    weights = (quantity, None, quantity * sample.price[i, t, j, k] * sample.spend_unit)
    return np.array([np.bincount(cell, each, int(np.prod(shape))).reshape(shape) for each in weights])


def _at_stops(values: np.ndarray, choices: Choices) -> np.ndarray:
    """(weeks, 2). A one-stop week has its store's value twice."""
    places = np.where(choices.stops < 0, choices.stops[..., :1], choices.stops)
    return np.take_along_axis(values, places, axis=2).reshape(-1, 2)


def _pairs(sample: Sample, choices: Choices) -> np.ndarray:
    n = len(sample.chains)
    chain = np.sort(sample.store_chain[_at_stops(sample.store, choices)], axis=1)
    return np.bincount(chain[:, 0] * n + chain[:, 1], minlength=n * n).reshape(n, n) / len(chain)


def _travel(sample: Sample, choices: Choices, route: str) -> np.ndarray:
    legs = _at_stops(sample.distance, choices).sum(axis=1)
    if route == "triangle":
        points = sample.store_point[_at_stops(sample.store, choices)]
        return legs + arc(np.linalg.norm(points[:, 0] - points[:, 1], axis=1), "km")
    return legs * np.where(choices.stops[..., 1].ravel() < 0, 1, 2)


def _scores(measure: str, sales: np.ndarray) -> dict[str, object]:
    totals = sales.sum(axis=1)
    by_chain, one_stop = _shares(totals), _shares(sales.sum(axis=2))[:, 0]
    observed, predicted = (pd.Series(each.ravel()) for each in totals)
    return {
        "measure": measure,
        "correlation": observed.corr(predicted) if observed.std() > 0 and predicted.std() > 0 else np.nan,
        "share_error": pd.Series(np.abs(by_chain[0] - by_chain[1]).ravel()).mean(),
        "one_stop_error": pd.Series(np.abs(one_stop[0] - one_stop[1])).mean(),
    }


def _histogram(travel: list[np.ndarray]) -> pd.DataFrame:
    """Bins of a round width that hold 99% of the observed weeks, and one more for all that lie beyond."""
    reach = max(float(np.quantile(travel[0], 0.99)), 0.1)
    power = 10 ** np.floor(np.log10(reach / _MOST_BINS))
    width = next(power * step for step in (1, 2, 5, 10) if power * step * _MOST_BINS >= reach)
    edges = np.r_[(width * np.arange(np.ceil(reach / width) + 1)).round(6), np.inf]
    shares = np.array([np.histogram(each, edges)[0] / len(each) for each in travel])
    return pd.DataFrame({"low": edges[:-1], "high": np.r_[edges[1:-1], np.nan], **_by_side("{}", shares)})
