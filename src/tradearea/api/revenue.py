"""Fitting the revenue model, and everything that can be asked of a fit."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from tradearea.api.frames import Frames, warn
from tradearea.api.intervals import IntervalMethods
from tradearea.api.remedies import RemedyMethods
from tradearea.api.scenarios import ScenarioMethods
from tradearea.api.sites import SiteMethods
from tradearea.api.trade_areas import TradeAreaMethods
from tradearea.competition import concentration
from tradearea.competition.elasticities import Elasticities
from tradearea.competition.far_tracts import far_flagged
from tradearea.competition.groups import Groups
from tradearea.competition.merger import Screen, screen
from tradearea.competition.substitution import Substitution, diversion, labelled, price_weights
from tradearea.errors import InputError, listing, suggestion
from tradearea.estimation.core.frames import checked
from tradearea.estimation.core.labels import find_parties
from tradearea.estimation.core.reliability import reasons_among
from tradearea.estimation.revenue.bootstrap import Bootstrapped, bootstrap
from tradearea.estimation.revenue.plausibility import examined
from tradearea.estimation.revenue.results import Fitted, Start
from tradearea.estimation.revenue.sample import in_period
from tradearea.study.bootstrap import Bootstrap
from tradearea.study.loading import validated
from tradearea.study.merger import Merger
from tradearea.study.price_effects import PriceEffects
from tradearea.study.revenue import RevenueModel
from tradearea.study.schema import Competition
from tradearea.study.validation import Validation
from tradearea.study.workers import Workers

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary

    from tradearea.estimation.revenue.validation import Validated


class RevenueFit(RemedyMethods, IntervalMethods, ScenarioMethods, SiteMethods, TradeAreaMethods):
    """A fitted revenue model. `tradearea.fit` and `tradearea.borrow` make one."""

    def __init__(self, fitted: Fitted, data: Frames, set_aside: pd.DataFrame, workers: Workers) -> None:
        super().__init__(fitted, data, workers)
        result = fitted.estimate
        #: The stores and tracts that were left out: input, id, reason.
        self.set_aside = set_aside
        #: By parameter: estimate, std_error, status.
        self.estimates = result.table().set_index("parameter")
        self.covariance = pd.DataFrame(result.covariance, index=result.names, columns=result.names)
        self.converged = result.converged
        #: What `fit` or `borrow` warned of.
        self.warnings = list(result.cautions.values())
        #: Where the parameters come from; None if they were fitted to these stores.
        self.borrowed_from = result.borrowed_from
        #: converged, n_stores, n_pairs, ssr, r2, aic, bic, seconds and iterations.
        self.statistics = result.statistics()
        #: Where each start ended, if the model has several.
        self.starts = pd.DataFrame(
            [start.model_dump() for start in result.starts], columns=list(Start.model_fields)
        )
        self.starts.index = pd.RangeIndex(1, len(result.starts) + 1, name="start")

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

    def elasticities(self, by: str | Sequence[str] = "chain") -> pd.DataFrame:
        """Distance and income elasticities and the own semi-elasticity, for the sets of stores that `by` names."""
        groups, flows = self._groups(by), self._flows
        return Elasticities(flows).table(Substitution(flows, groups)).set_index(list(groups.labels))

    def diversion(
        self,
        by: str | Sequence[str] = "chain",
        *,
        price_sensitivity: float | None = None,
        min_diversion: float = 0.0,
    ) -> pd.DataFrame:
        """Where each set's lost revenue goes: one row for each rival, and one for the outside good."""
        settings = validated(
            Competition, {"price_sensitivity": price_sensitivity, "min_diversion": min_diversion}
        )
        groups, flows = self._groups(by), self._flows
        weight = price_weights(flows, settings.price_sensitivity)
        table = diversion(Substitution(flows, groups), weight, settings.min_diversion)
        return labelled(table, groups, {column.removesuffix("_id"): column for column in groups.labels})

    def concentration(self, by: str = "tract") -> pd.DataFrame:
        """The HHI by `tract`, `store` or `region`."""
        tables = {
            "tract": concentration.by_tract,
            "store": concentration.by_store,
            "region": concentration.by_region,
        }
        if by not in tables:
            raise InputError(f'by = "{by}" is not a unit of concentration. {suggestion(by, tables)}')
        table = tables[by](self._flows)
        return table.set_index(table.columns[0]).sort_index()

    def merger(
        self, parties: Sequence[str], *, price_sensitivity: float | None = None, **settings: Any
    ) -> Screen:
        """Screens a merger of owners. `settings` are `guidelines`, `thresholds` and `margin`."""
        for key in settings.keys() & {"model", "compare_with"}:
            raise InputError(f"{key} belongs to study files. Call merger on each fit instead.")
        if "remedy" in settings:
            raise InputError("remedy belongs to study files. Call the method remedy instead.")
        for key in sorted(settings.keys() & PriceEffects.model_fields.keys()):
            raise InputError(f"{key} is for simulating prices, and this is a screen. Remove it.")
        deal = validated(Merger, {"parties": parties, **settings})
        owners, flows = find_parties(self._fitted.market.stores, deal.parties), self._flows
        found = screen(flows, owners, deal, price_weights(flows, price_sensitivity))
        for message in far_flagged(self._fitted, owners, found).values():
            warn(message)
        return found

    def bootstrap(self, method: str = "wild", *, seed: int | None = None, **settings: Any) -> Bootstrapped:
        """Refits to resampled data. `settings` are `draws`, `resolution` and `level`."""
        self._require_own_fit("bootstrap")
        wanted = validated(Bootstrap, {"method": method, **settings})
        result = bootstrap(self._fitted, wanted, self._workers, seed=self._seeded(seed).seed)
        for caution in result.cautions.values():
            warn(caution)
        return result

    def validate(self, *, seed: int | None = None, **settings: Any) -> "Validated":
        """Predicts held-out blocks of stores, beside three yardsticks. `settings` are `folds` and `resolution`."""
        from tradearea.estimation.revenue.validation import validate

        self._require_own_fit("validate")
        result = validate(
            self._fitted.market, self._seeded(seed), validated(Validation, settings), self._workers
        )
        for caution in result.cautions.values():
            warn(caution)
        return result

    def _require_own_fit(self, method: str) -> None:
        if self.borrowed_from:
            raise InputError(
                f"{method} refits the model, and borrowed parameters are not fitted. Use tradearea.fit."
            )

    def _seeded(self, seed: int | None) -> RevenueModel:
        model = self._fitted.estimate.model
        return model if seed is None else validated(RevenueModel, model.model_dump() | {"seed": seed})

    def _groups(self, by: str | Sequence[str]) -> Groups:
        columns = ["store_id" if name == "store" else name for name in ([by] if isinstance(by, str) else by)]
        known = [*self._fitted.market.stores.columns, "region", "store"]
        for name in set(columns) - set(known):
            raise InputError(f'by = "{name}" is not a column of the stores. {suggestion(name, known)}')
        return Groups.by(self._fitted.market, *columns)

    def __repr__(self) -> str:
        result = self._fitted.estimate
        others = reasons_among(result.cautions.keys() - {"converged"})
        state = ", ".join(["converged" if result.converged else "NOT CONVERGED", *map(str.upper, others)])
        if result.borrowed_from:
            fault = "" if not self._reasons else f", {state}"
            return f"<RevenueFit: {len(result.names)} parameters borrowed from {result.borrowed_from}{fault}>"
        return f"<RevenueFit: {result.n_stores:,} stores, {len(result.names)} parameters, {state}>"

    def _on(
        self, stores: pd.DataFrame | None, tracts: pd.DataFrame | None, distances: pd.DataFrame | None
    ) -> Fitted:
        self._warn_of_model()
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
        data.warn_of_values(result.model)
        fitted = examined(result.on(data.market(result.model)[0]))
        for name, message in fitted.estimate.cautions.items():
            if name not in result.cautions:
                warn(message)
        new = set(fitted.market.stores["chain"]) - set(self._fitted.market.stores["chain"])
        if new and any(f"chain[{result.coding.pool}]" in name for name in result.names):
            warn(f"Not in the fit, so given the effect chain[{result.coding.pool}]: {listing(sorted(new))}.")
        return fitted
