"""From the user's frames and arguments to a fit."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import pandas as pd

from tradearea.api.frames import Frames, warn
from tradearea.api.revenue import RevenueFit
from tradearea.api.roads import Roads, checked_distances
from tradearea.cython_ext import kernel_threads
from tradearea.errors import InputError
from tradearea.estimation.core.frames import checked
from tradearea.estimation.revenue.effects import matched
from tradearea.estimation.revenue.estimate import estimate
from tradearea.estimation.revenue.panel.estimate import estimate_panel
from tradearea.estimation.revenue.plausibility import examined
from tradearea.estimation.revenue.sample import model_stores
from tradearea.study.borrowing import Lender
from tradearea.study.loading import validated
from tradearea.study.revenue import RevenueModel
from tradearea.study.schema import Study

_RULE = ("radius", "nearest", "small_store_size", "open_on")
_STUDY_KEYS = {
    "intervals": "Call intervals on the fit",
    "where": "Filter the frame instead",
    "choice_sets": "Pass radius or nearest",
    "bootstrap": "Call bootstrap on the fit",
    "parameters": "Call tradearea.borrow instead",
    "backtest": "Call backtest on the fit",
    "validation": "Call validate on the fit",
}


def fit(
    stores: pd.DataFrame,
    tracts: pd.DataFrame,
    *,
    utility: str,
    radius: float | None = None,
    nearest: int | None = None,
    small_store_size: float | None = None,
    open_on: date | str | None = None,
    distances: pd.DataFrame | Roads | None = None,
    distance_unit: str = "mi",
    start: Mapping[str, float] | None = None,
    workers: Mapping[str, Any] | None = None,
    **settings: Any,
) -> RevenueFit:
    """Fits the spatial nested logit to store revenues.

    Parameters
    ----------
    stores : DataFrame
        store_id, chain, lat, lon and revenue, and optionally owner, region, size and any column for the
        formulas.
    tracts : DataFrame
        tract_id, lat, lon, population and income per head, and any column for the formulas.
    utility : str
        The formula for a store's utility, such as "distance + log(size) + chain".
    radius : float, optional
        A choice set holds only the stores within this distance.
    nearest : int, optional
        A choice set holds at most this many stores. It is 30 if there is no `radius` either.
    small_store_size : float, optional
        Of one chain's stores with a smaller `size`, only the nearest counts.
    open_on : date or str, optional
        Only the stores that are open on this day compete.
    distances : DataFrame or Roads, optional
        tract_id, store_id and distance; or `read_roads`' roads, for drive times, which put `radius` in minutes.
        The default is great-circle distance.
    distance_unit : {"mi", "km"}
        The unit of every distance.
    start : dict, optional
        Starting values by parameter. Names that the model lacks are ignored.
    workers : dict, optional
        Where the fits run: `cores`, or a Dask `scheduler` and its `timeout` in seconds.
    **settings
        The keys under Other Parameters.

    Returns
    -------
    RevenueFit
        The estimates, and methods for diversion, merger screens and planning.

    Other Parameters
    ----------------
    outside : str, optional
        The formula for the outside good's utility.
    nests : str, optional
        The store column whose values are the nests. Without it the model is a plain logit.
    min_chain_stores : int, default 1
        Chains with fewer fitted stores share the effect `chain[other]`.
    fixed : dict, optional
        Parameters to hold at a value, such as {"alpha": 0.13}.
    period : int, date or str, optional
        The stores' period to fit. The default is the latest.
    periods : list or "all", optional
        Several periods to fit together, so that openings and closings reveal alpha and the mus.
    link_stores : bool, default False
        Whether a new store_id at a closed store's address is the same store, in periods and backtests.
    match_revenues : bool, optional
        Whether each store gets an effect that makes its predicted revenue equal its observed one. The default is True
        only with `periods`.
    std_errors : {"robust", "classical", "clustered", "conley"}
        The kind of standard errors.
    cluster : str, optional
        For clustered errors, the store column whose values are the clusters.
    cutoff : float, optional
        For Conley errors, the distance at which stores' errors are unrelated.
    error : {"log", "additive"}
        Whether to fit log revenue or revenue itself.
    starts : int, default 1
        How many starting points to fit from. The best fit is kept.
    seed : int, default 0
        Seeds all that is random in the model.
    max_iterations : int, default 200
        The optimiser gives up, with a warning, after this many steps.
    """
    rule = dict(zip(_RULE, (radius, nearest, small_store_size, open_on), strict=True))
    model = model_of({"utility": utility, **rule, **settings})
    study = validated(Study, {"distance_unit": distance_unit, "workers": workers or {}})
    data = frames_for(model, stores, tracts, distances, study.distance_unit)
    data.warn_of_values(model)
    with kernel_threads(study.workers.cores):
        market, set_aside = data.market(model)
        if model.periods:
            fitted = estimate_panel(data.panel(market, model), market, model, start)
        else:
            fitted = estimate(market, model, start, unit=study.distance_unit, workers=study.workers)
        fitted = matched(examined(fitted))
    warn(*fitted.estimate.warnings.values())
    return RevenueFit(fitted, data, set_aside, study.workers)


def model_of(arguments: Mapping[str, Any], parameters: str | Lender | None = None) -> RevenueModel:
    for key, remedy in _STUDY_KEYS.items():
        if key in arguments:
            raise InputError(f"{key} belongs to study files. {remedy}.")
    settings = {key: value for key, value in arguments.items() if key not in _RULE}
    settings["parameters"] = parameters
    return validated(RevenueModel, {"choice_sets": {key: arguments.get(key) for key in _RULE}, **settings})


def frames_for(
    model: RevenueModel,
    stores: pd.DataFrame,
    tracts: pd.DataFrame,
    distances: pd.DataFrame | Roads | None,
    unit: str,
) -> Frames:
    stores = checked(stores, "stores")
    return Frames(
        model_stores(stores, model),
        checked(tracts, "tracts"),
        checked_distances(distances, unit),
        unit,
        stores,
    )
