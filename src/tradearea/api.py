"""Fitting and predicting from data frames, with no study folder."""

import inspect
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import TYPE_CHECKING, Any

import pandas as pd

from tradearea.errors import InputError, counted, listing
from tradearea.estimation.frames import checked
from tradearea.estimation.market import Market
from tradearea.estimation.placement import placement_fault
from tradearea.estimation.revenue.estimate import estimate
from tradearea.estimation.revenue.results import Fitted
from tradearea.estimation.revenue.sample import in_period, unusable_tracts
from tradearea.spatial.choice_sets import open_on
from tradearea.spatial.density import density
from tradearea.study.loading import validated
from tradearea.study.schema import ChoiceRule, RevenueModel, Study

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary


@dataclass(frozen=True)
class _Data:
    """Checked frames, with the stores of one period."""

    stores: pd.DataFrame
    tracts: pd.DataFrame
    distances: pd.DataFrame | None
    unit: str

    def market(self, model: RevenueModel) -> tuple[Market, pd.DataFrame]:
        """The model's market, and the rows set aside on the way to it."""
        rule = model.choice_sets or ChoiceRule()
        stores, tracts = self.stores[open_on(self.stores, rule)], self.tracts
        if "owner" not in stores:
            stores = stores.assign(owner=stores["chain"])
        stores = stores.assign(
            owner=stores["owner"].fillna(stores["chain"] + " (" + stores["store_id"] + ")")
        )
        store_reasons = _without_location(stores)
        tract_reasons = (
            _without_location(tracts)
            .mask(~(tracts["population"] > 0), "no population")
            .fillna(unusable_tracts(tracts, stores, model))
        )
        set_aside = pd.concat(
            [_set_aside("store", stores, store_reasons), _set_aside("tract", tracts, tract_reasons)]
        )
        stores, tracts = stores[store_reasons.isna()], tracts[tract_reasons.isna()]
        if len(stores) and len(tracts) and (fault := placement_fault(stores, tracts)):
            raise InputError(fault)
        if "density" not in tracts:
            tracts = tracts.assign(density=density(tracts))
        market = Market.build(stores, tracts, rule, self.unit, self.distances)
        if len(unreached := market.stores["store_id"][~market.reached]):
            _warn(
                f"No tract's choice set has {counted(len(unreached), 'store')}, which therefore get no "
                f"revenue: {listing(sorted(unreached))}."
            )
        return market, set_aside.reset_index(drop=True)


def _warn(message: str) -> None:
    """Blames the first caller outside this file."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_code.co_filename == __file__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def _without_location(places: pd.DataFrame) -> pd.Series:
    lost = places["lat"].isna() | places["lon"].isna() | ((places["lat"] == 0) & (places["lon"] == 0))
    return pd.Series("no location", index=places.index, dtype="str").where(lost)


def _set_aside(noun: str, table: pd.DataFrame, reasons: pd.Series) -> pd.DataFrame:
    rows = pd.DataFrame({"input": f"{noun}s", "id": table[f"{noun}_id"], "reason": reasons}).dropna()
    if len(rows):
        _warn(f"{counted(len(rows), noun)} set aside: {', '.join(sorted(set(rows['reason'])))}.")
    return rows


class RevenueFit:
    """A fitted revenue model. `tradearea.fit` makes one."""

    def __init__(self, fitted: Fitted, data: _Data, set_aside: pd.DataFrame) -> None:
        self._fitted, self._data = fitted, data
        result = fitted.estimate
        #: The stores and tracts that were left out: input, id, reason.
        self.set_aside = set_aside
        #: By parameter: estimate, std_error, status.
        self.estimates = result.table().set_index("parameter")
        self.covariance = pd.DataFrame(result.covariance, index=result.names, columns=result.names)
        self.converged = result.converged
        #: converged, n_stores, n_pairs, ssr, r2, aic, bic, seconds and iterations.
        self.statistics = result.statistics()

    def summary(self) -> "Summary":
        from tradearea.estimation.revenue.summary import summarise

        return summarise(self._fitted.estimate)

    def predict(
        self,
        stores: pd.DataFrame | None = None,
        tracts: pd.DataFrame | None = None,
        distances: pd.DataFrame | None = None,
    ) -> pd.Series:
        """Each store's revenue, on the data of the fit or with any part of it replaced."""
        fitted = self._on(stores, tracts, distances)
        return pd.Series(
            fitted.revenues, index=fitted.market.stores["store_id"], name="predicted"
        ).sort_index()

    def flows(
        self,
        stores: pd.DataFrame | None = None,
        tracts: pd.DataFrame | None = None,
        distances: pd.DataFrame | None = None,
    ) -> pd.DataFrame:
        """Who shops where: tract_id, store_id, share and revenue for every pair."""
        return self._on(stores, tracts, distances).flows()

    def __repr__(self) -> str:
        result = self._fitted.estimate
        state = "converged" if result.converged else "NOT CONVERGED"
        return f"<RevenueFit: {result.n_stores:,} stores, {len(result.names)} parameters, {state}>"

    def _on(
        self, stores: pd.DataFrame | None, tracts: pd.DataFrame | None, distances: pd.DataFrame | None
    ) -> Fitted:
        if stores is None and tracts is None and distances is None:
            return self._fitted
        data, result = self._data, self._fitted.estimate
        if stores is not None:
            stores = checked(stores, "stores")
            # The model's period only chooses among several: a frame of one period is what was asked for.
            several = "period" in stores and stores["period"].nunique() > 1
            data = replace(data, stores=in_period(stores, result.model.period if several else None))
        if tracts is not None:
            data = replace(data, tracts=checked(tracts, "tracts"))
        if distances is not None:
            data = replace(data, distances=checked(distances, "distances"))
        fitted = result.on(data.market(result.model)[0])
        new = set(fitted.market.stores["chain"]) - set(self._fitted.market.stores["chain"])
        if new and any(f"chain[{result.coding.pool}]" in name for name in result.names):
            _warn(f"Not in the fit, so given the effect chain[{result.coding.pool}]: {listing(sorted(new))}.")
        return fitted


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
    **settings: Any,
) -> RevenueFit:
    """Fits the spatial nested logit to store revenues.

    The frames have the columns of the study inputs of the same names. `settings` are the keys of a
    `[models.NAME]` section, such as `outside`, `nests`, `fixed` and `min_chain_stores`.
    """
    for key, remedy in (("where", "Filter the frame instead"), ("choice_sets", "Pass radius or nearest")):
        if key in settings:
            raise InputError(f"{key} belongs to study files. {remedy}.")
    rule = {"radius": radius, "nearest": nearest, "small_store_size": small_store_size, "open_on": open_on}
    model = validated(RevenueModel, {"utility": utility, "choice_sets": rule, **settings})
    data = _Data(
        in_period(checked(stores, "stores"), model.period),
        checked(tracts, "tracts"),
        None if distances is None else checked(distances, "distances"),
        validated(Study, {"distance_unit": distance_unit}).distance_unit,
    )
    market, set_aside = data.market(model)
    fitted = estimate(market, model, start)
    for caution in fitted.estimate.cautions.values():
        _warn(caution)
    return RevenueFit(fitted, data, set_aside)
