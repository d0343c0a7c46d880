"""From the user's frames and parameters from elsewhere to a fit."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from tradearea.api.fitting import frames_for, model_of
from tradearea.api.frames import warn
from tradearea.api.revenue import RevenueFit
from tradearea.api.roads import Roads
from tradearea.estimation.revenue.borrowed import Loan, borrow
from tradearea.estimation.revenue.effects import matched
from tradearea.estimation.revenue.plausibility import examined
from tradearea.study.borrowing import PUBLISHED, Lender
from tradearea.study.loading import validated
from tradearea.study.schema import Study


def loan_of_fit(fit: RevenueFit) -> Loan:
    estimate, data = fit._fitted.estimate, fit._data
    rule = data.measured(estimate.model.choice_sets)
    return Loan("a fit on another market", estimate, rule, data.unit)


def borrow_on_frames(
    stores: pd.DataFrame,
    tracts: pd.DataFrame,
    loan: Loan,
    distances: pd.DataFrame | Roads | None,
    distance_unit: str,
    settings: Mapping[str, Any],
) -> RevenueFit:
    settings = dict(settings)
    study = validated(Study, {"distance_unit": distance_unit, "workers": settings.pop("workers", None) or {}})
    unit = study.distance_unit
    if settings.get("radius") is None and settings.get("nearest") is None:
        theirs = loan.rule_in(unit, isinstance(distances, Roads))
        settings = {"small_store_size": theirs.small_store_size} | settings
        settings |= {"radius": theirs.radius, "nearest": theirs.nearest}
    wanted = model_of(settings, Lender(study=loan.source) if loan.estimate else PUBLISHED)
    data = frames_for(wanted, stores, tracts, distances, unit)
    data.warn_of_values(loan.model(wanted, unit))
    market, set_aside = data.market(loan.model(wanted, unit))
    rule = data.measured(wanted.choice_sets)
    fitted = matched(examined(borrow(market, wanted, loan, rule, unit)))
    warn(*fitted.estimate.warnings.values())
    return RevenueFit(fitted, data, set_aside, study.workers)
