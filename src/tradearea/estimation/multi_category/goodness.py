"""Observed against predicted shopping: tables 4 and 5 and figure 2 of Thomassen, Smith, Seiler and Schiraldi (2017).

What was observed is put in the form of a prediction that is certain, so one count serves both.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradearea.estimation.multi_category.parameters import Parameters, Variant
from tradearea.estimation.multi_category.predictions import Prediction, chunks, predictions
from tradearea.estimation.multi_category.sample import Sample
from tradearea.estimation.multi_category.tastes import choice_places, routes
from tradearea.spatial.sphere import KM_PER_UNIT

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


def goodness(
    sample: Sample, parameters: Parameters, variant: Variant, unit: str = "km", draws: int = 10, seed: int = 0
) -> Goodness:
    """Predictions are means over `draws` of each household's tastes. Distances are in `unit`."""
    travelled = [routes(part, variant)[_chosen(_stops(part, variant), part)] for part in chunks(sample)]
    edges = _bands(np.concatenate(travelled) / KM_PER_UNIT[unit])
    counts = [
        [_count(side, edges * KM_PER_UNIT[unit]) for side in (_as_observed(predicted, variant), predicted)]
        for predicted in predictions(sample, parameters, variant, draws, seed)
    ]
    # Each is first by side, observed or predicted.
    totals, one_stop, pairs, bands = (
        np.sum([[side[part] for side in chunk] for chunk in counts], axis=0) for part in range(4)
    )
    # The sample lacks some of the weeks in which the model buys nothing.
    shopped = bands.sum(axis=1)
    seen = 1 - sample.unseen * (1 - shopped[1] / sample.store[..., 0].size)
    totals[1], one_stop[1] = totals[1] / seen, one_stop[1] / seen
    pairs, bands = pairs / shopped[:, None, None], bands / shopped[:, None]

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
    scores = [_scores(name, totals[:, m], one_stop[:, m]) for m, name in enumerate(_MEASURES[:2])]
    return Goodness(
        cells.to_frame(index=False).assign(**columns),
        pd.DataFrame(scores).assign(n_households=len(sample.household_ids)),
        chains,
        by_pair.assign(**_by_side("{}", pairs[:, one, other])),
        pd.DataFrame({"low": edges[:-1], "high": np.r_[edges[1:-1], np.nan], **_by_side("{}", bands)}),
    )


def _by_side(name: str, values: np.ndarray) -> dict[str, np.ndarray]:
    return {name.format(side): each for side, each in zip(_SIDES, values, strict=True)}


def _shares(values: np.ndarray) -> np.ndarray:
    """Over axis 1; NaN where there is nothing to share."""
    with np.errstate(invalid="ignore"):
        return values / values.sum(axis=1, keepdims=True)


def _stops(sample: Sample, variant: Variant) -> np.ndarray:
    assert sample.observed
    return sample.observed.stops if variant.all_visits else sample.observed.recorded_stops()


def _chosen(stops: np.ndarray, sample: Sample) -> np.ndarray:
    """(N, T, choices): true for the one that was made."""
    first, second = choice_places(sample.store.shape[2])
    return (first == stops[..., :1]) & (second == stops.max(axis=2, keepdims=True))


def _as_observed(predicted: Prediction, variant: Variant) -> Prediction:
    sample, seen = predicted.sample, predicted.sample.observed
    assert seen
    bought = seen.place[:, :, None, :] == np.arange(sample.store.shape[2])[:, None]
    stops = _stops(sample, variant)
    one_stop = stops[..., 1:] < 0
    return Prediction(
        sample,
        probability=_chosen(stops, sample).astype(float),
        route=predicted.route,
        quantity=bought * seen.quantity[:, :, None, :],
        bought=bought.astype(float),
        one_stop_quantity=one_stop * seen.quantity,
        one_stop_bought=one_stop * (seen.place >= 0),
    )


def _count(weeks: Prediction, edges: np.ndarray) -> tuple[np.ndarray, ...]:
    """Demand by measure, chain and category; the one-stop part; and weeks by pair of chains and by distance."""
    sample, n = weeks.sample, len(weeks.sample.chains)
    chain = sample.store_chain[sample.store]
    measures = (weeks.quantity, weeks.bought, weeks.quantity * sample.price * sample.spend_unit)
    totals = [[each[(chain == f) & (sample.store >= 0)].sum(axis=0) for f in range(n)] for each in measures]
    one, other = (chain[..., places] for places in choice_places(chain.shape[2]))
    pair = np.minimum(one, other) * n + np.maximum(one, other)
    return (
        np.array(totals),
        np.sum([weeks.one_stop_quantity, weeks.one_stop_bought], axis=(1, 2)),
        np.bincount(pair.ravel(), weeks.probability.ravel(), n * n).reshape(n, n),
        np.bincount(np.digitize(weeks.route.ravel(), edges) - 1, weeks.probability.ravel(), len(edges) - 1),
    )


def _scores(measure: str, totals: np.ndarray, one_stop: np.ndarray) -> dict[str, object]:
    with np.errstate(invalid="ignore"):
        by_chain, one_stop = _shares(totals), one_stop / totals.sum(axis=1)
    observed, predicted = (pd.Series(each.ravel()) for each in totals)
    return {
        "measure": measure,
        "correlation": observed.corr(predicted) if observed.std() > 0 and predicted.std() > 0 else np.nan,
        "share_error": pd.Series(np.abs(by_chain[0] - by_chain[1]).ravel()).mean(),
        "one_stop_error": pd.Series(np.abs(one_stop[0] - one_stop[1])).mean(),
    }


def _bands(travelled: np.ndarray) -> np.ndarray:
    """The edges of bands of a round width that hold 99% of weeks, and of one more for all that lie beyond."""
    reach = max(float(np.quantile(travelled, 0.99)), 0.1)
    power = 10 ** np.floor(np.log10(reach / _MOST_BINS))
    width = next(power * step for step in (1, 2, 5, 10) if power * step * _MOST_BINS >= reach)
    return np.r_[(width * np.arange(np.ceil(reach / width) + 1)).round(6), np.inf]
