"""Borrowed parameters from where they are kept, for a study or for Python."""

from collections.abc import Mapping
from os import fspath
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from tradearea.api.borrowing import borrow_on_frames, loan_of_fit
from tradearea.api.revenue import RevenueFit
from tradearea.api.roads import Roads
from tradearea.errors import InputError
from tradearea.estimation.revenue.borrowed import PAPER, Loan
from tradearea.estimation.revenue.results import Estimate
from tradearea.study.borrowing import PUBLISHED, Lender
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.folder import full_path
from tradearea.study.loading import validated
from tradearea.study.revenue import RevenueModel
from tradearea.warehouse.lenders import Lent, read_lent


def loan_of(lent: Lent | None) -> Loan:
    """The paper's parameters unless a study has lent its own."""
    if lent is None:
        return PAPER
    try:
        estimate, rule = Estimate.model_validate_json(lent.state), ChoiceRule(**lent.settings["choice_sets"])
    except ValidationError:
        raise InputError(f"Another version of tradearea saved {lent.source}. Run that study again.") from None
    rule = rule.measured("distances" in lent.settings["inputs"])
    return Loan(lent.source, estimate, rule, lent.settings["distance_unit"])


def borrow(
    stores: pd.DataFrame,
    tracts: pd.DataFrame,
    parameters: str | RevenueFit | Mapping[str, Any] = PUBLISHED,
    *,
    distances: pd.DataFrame | Roads | None = None,
    distance_unit: str = "mi",
    **settings: Any,
) -> RevenueFit:
    """Applies parameters from elsewhere to stores that need no revenues.

    Parameters
    ----------
    stores, tracts : DataFrame
        As in `fit`, but revenue is not needed.
    parameters : str, RevenueFit or dict
        "egk-2019" for the published ones, a fit on another market, or {"study": folder, "model": name}.
    distances : DataFrame or Roads, optional
        tract_id, store_id and distance; or `read_roads`' roads, for drive times, which put `radius` in minutes.
        The default is great-circle distance.
    distance_unit : {"mi", "km"}
        The unit of every distance.
    **settings
        The keys under Other Parameters.

    Returns
    -------
    RevenueFit
        The borrowed parameters on this market. Its `borrowed_from` names their source.

    Other Parameters
    ----------------
    formats : dict, optional
        The lender's format for each of yours, such as {"discount": "grocery"}.
    chains : dict, optional
        For another fit, the lender's chain whose effect each of yours takes.
    income_deflator : float, default 1
        Income is divided by this before it enters utility.
    size_unit : {"sqft", "sqm"}
        For "egk-2019", the unit of the stores' size.
    radius, nearest, small_store_size, open_on
        As in `fit`. Without `radius` or `nearest`, choice sets follow the lender's rule.
    period, match_revenues, link_stores, seed, workers
        As in `fit`.
    """
    if isinstance(parameters, RevenueFit):
        return borrow_on_frames(stores, tracts, loan_of_fit(parameters), distances, distance_unit, settings)
    if isinstance(parameters, Mapping):
        parameters = {key: fspath(v) if isinstance(v, Path) else v for key, v in parameters.items()}
    source = validated(RevenueModel, {"parameters": parameters}).parameters
    loan = loan_of(read_lent(source, full_path(Path())) if isinstance(source, Lender) else None)
    return borrow_on_frames(stores, tracts, loan, distances, distance_unit, settings)
