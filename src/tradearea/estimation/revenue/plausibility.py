"""Whether a revenue model makes economic sense on its market, whatever its formulas."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tradearea.errors import counted, listing
from tradearea.estimation.core.market import Market
from tradearea.estimation.core.reliability import MATERIAL
from tradearea.estimation.revenue.results import Fitted
from tradearea.estimation.revenue.translation import BorrowedModel
from tradearea.spatial.sphere import KM_PER_UNIT, arc, unit_vectors

FAR_MILES = 30.0
# The share of tracts that may be far from any store, as the remotest are on a whole state's map.
FEW_FAR = 0.05
# A format or chain counts if it has this share of all pairs, and its utility rises in this share of its own.
# Half is too few: at the published estimates clubs are nearly flat, so about half of their pairs rise.
_SIZEABLE, _MOST = 0.01, 0.75
# In utility for each unit of log distance. A format's slope below this is as good as flat.
_FLAT = 0.05
_ROUNDING = 1e-9


def examined(fitted: Fitted) -> Fitted:
    """The fit, with a warning for each way in which it makes no sense."""
    found = {
        "rises_with_distance": _rising_utility(fitted),
        "far_tracts": _far_tracts(fitted.market, fitted.estimate.unit),
    }
    warnings = fitted.estimate.warnings | {name: text for name, text in found.items() if text}
    return replace(fitted, estimate=fitted.estimate.model_copy(update={"warnings": warnings}))


def _distance_slopes(fitted: Fitted) -> np.ndarray:
    """Each pair's derivative of utility in log distance, in the order of the demand's runs."""
    demand, pairs = fitted.demand, fitted.market.pairs
    slopes = demand.design.pair_slopes()
    if (steps := ~slopes.any(axis=1)).any():
        # A step such as I(distance > 5) has no derivative. Its change from the tract's nearest store stands in.
        levels = demand.design.pair()[steps]
        slopes[steps] = levels - levels[:, pairs.start[pairs.tract]]
    # Utility is linear in the pair matrix, so this difference is exactly its derivative.
    slope = demand.utilities(fitted.parameters, pair=slopes)
    slopes[:] = 0.0
    slope -= demand.utilities(fitted.parameters, pair=slopes)
    return slope


def _rising_utility(fitted: Fitted) -> str | None:
    slope, pairs = _distance_slopes(fitted), fitted.market.pairs
    if not (rising := slope > _ROUNDING).any():
        return None
    # Cities have most of the pairs, so a fault of the countryside shows only when each tract counts once.
    by_tract = np.bincount(pairs.tract[rising], minlength=len(pairs.sizes)) / np.maximum(pairs.sizes, 1)
    # At the published estimates distance hardly matters to a club, so on some maps its slope is a little above 0.
    model = fitted.estimate.model
    is_published = isinstance(model, BorrowedModel) and model.translation.published
    groups = "" if is_published else _rising_groups(fitted, slope > _FLAT)
    if max(rising.mean(), by_tract[pairs.sizes > 0].mean()) < MATERIAL and not groups:
        return None
    where = f", above all at {groups}" if groups and rising.mean() < _MOST else ""
    remedy = (
        "The borrowed parameters are used far from the data that they were fitted on. Check the columns' units."
        if fitted.estimate.borrowed_from
        else "Check the locations, widen the map, simplify the distance terms, or set them under fixed."
    )
    return (
        f"Utility rises with distance in {rising.mean():.1%} of tract-store pairs{where}: shoppers seem to prefer "
        f"farther stores. Do not rely on diversion, merger screens or anything else from this model. {remedy}"
    )


def _rising_groups(fitted: Fitted, rising: np.ndarray) -> str:
    """The formats, or else the nests or chains, in most of whose pairs utility rises."""
    stores, store = fitted.market.stores, fitted.demand.pair_store
    counts = pd.DataFrame(
        {
            name: np.bincount(of, minlength=len(stores))
            for name, of in (("pairs", store), ("rising", store[rising]))
        }
    )
    for column in ("format", fitted.estimate.model.nests, "chain"):
        if column in stores:
            sums = counts.groupby(stores[column].to_numpy()).sum()
            found = (sums["pairs"] >= _SIZEABLE * len(store)) & (sums["rising"] > _MOST * sums["pairs"])
            if found.any():
                return f"the stores whose {column} is {listing(sums.index[found])}"
    return ""


def miles_to_nearest(market: Market, stores: np.ndarray | None = None) -> np.ndarray:
    """For each tract, to the nearest of `stores` (a mask) in its choice set; infinite if there is none.

    By great circle, because a table of distances may hold travel times.
    """
    pairs, miles = market.pairs, np.full(len(market.tracts), np.inf)
    origins, targets = unit_vectors(market.tracts), unit_vectors(market.stores)

    def measure(rows: np.ndarray) -> None:
        tract = pairs.tract[rows]
        chords = np.linalg.norm(origins[tract] - targets[pairs.store[rows]], axis=1)
        np.minimum.at(miles, tract, arc(chords, "mi"))

    if stores is None:
        # The first of a set is the nearest, or with a table close to it. The rest matter only if it is far.
        measure(pairs.start[:-1][pairs.sizes > 0])
        measure(np.flatnonzero((miles > FAR_MILES)[pairs.tract]))
    else:
        measure(np.flatnonzero(stores[pairs.store]))
    return miles


def length_in_words(miles: float, unit: str) -> str:
    return f"{miles:,.0f} miles" if unit == "mi" else f"{miles * KM_PER_UNIT['mi']:,.0f} km"


def _far_tracts(market: Market, unit: str) -> str | None:
    miles, served = miles_to_nearest(market), market.pairs.sizes > 0
    far = served & (miles > FAR_MILES)
    if far.sum() < FEW_FAR * served.sum():
        return None
    return (
        f"{counted(int(far.sum()), 'tract')} of {served.sum():,}, with "
        f"{market.tracts['population'][far].sum():,.0f} people, have no store within "
        f"{length_in_words(FAR_MILES, unit)}, yet are taken to shop at stores up to "
        f"{length_in_words(miles[far].max(), unit)} away. The tracts probably cover more ground than the stores. "
        "Set a radius under [choice_sets], add the missing stores, or leave those tracts out."
    )
