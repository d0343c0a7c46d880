"""From the user's frames and arguments to a fit."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import pandas as pd

from tradearea.api.frames import Frames, warn
from tradearea.api.revenue import RevenueFit
from tradearea.cython_ext import kernel_threads
from tradearea.errors import InputError
from tradearea.estimation.core.frames import checked
from tradearea.estimation.revenue.estimate import estimate
from tradearea.estimation.revenue.plausibility import examined
from tradearea.estimation.revenue.sample import in_period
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
    distances: pd.DataFrame | None = None,
    distance_unit: str = "mi",
    start: Mapping[str, float] | None = None,
    workers: Mapping[str, Any] | None = None,
    **settings: Any,
) -> RevenueFit:
    """Fits the spatial nested logit to store revenues.

    The frames have the columns of the study inputs of the same names. `settings` are the keys of a
    `[models.NAME]` section, such as `outside`, `nests`, `fixed` and `min_chain_stores`. `workers` has the keys
    of `[workers]`, and also serves the fit's bootstrap and validation.
    """
    rule = dict(zip(_RULE, (radius, nearest, small_store_size, open_on), strict=True))
    model = model_of({"utility": utility, **rule, **settings})
    study = validated(Study, {"distance_unit": distance_unit, "workers": workers or {}})
    data = frames_for(model, stores, tracts, distances, study.distance_unit)
    data.warn_of_values(model)
    with kernel_threads(study.workers.cores):
        market, set_aside = data.market(model)
        fitted = examined(estimate(market, model, start, unit=study.distance_unit, workers=study.workers))
    for caution in fitted.estimate.cautions.values():
        warn(caution)
    return RevenueFit(fitted, data, set_aside, study.workers)


def model_of(arguments: Mapping[str, Any], parameters: str | Lender | None = None) -> RevenueModel:
    for key, remedy in _STUDY_KEYS.items():
        if key in arguments:
            raise InputError(f"{key} belongs to study files. {remedy}.")
    settings = {key: value for key, value in arguments.items() if key not in _RULE}
    settings["parameters"] = parameters
    return validated(RevenueModel, {"choice_sets": {key: arguments.get(key) for key in _RULE}, **settings})


def frames_for(
    model: RevenueModel, stores: pd.DataFrame, tracts: pd.DataFrame, distances: pd.DataFrame | None, unit: str
) -> Frames:
    return Frames(
        in_period(checked(stores, "stores"), model.period),
        checked(tracts, "tracts"),
        None if distances is None else checked(distances, "distances"),
        unit,
    )
