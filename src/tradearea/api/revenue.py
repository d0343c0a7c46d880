"""Fitting the revenue model, and everything that can be asked of a fit."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from tradearea.api.backtests import BacktestMethods
from tradearea.api.deal import make_deal
from tradearea.api.frames import Frames, warn
from tradearea.api.intervals import IntervalMethods
from tradearea.api.planning import PlanningMethods
from tradearea.api.prices import checked_screen, with_prices
from tradearea.api.remedies import RemedyMethods
from tradearea.api.roads import Roads, checked_distances
from tradearea.api.sensitivity import SensitivityMethods
from tradearea.competition import concentration
from tradearea.competition.areas import draw_areas, screen_areas
from tradearea.competition.elasticities import Elasticities
from tradearea.competition.far_tracts import far_flagged
from tradearea.competition.groups import Groups
from tradearea.competition.guidelines import thresholds_of
from tradearea.competition.merger import Screen, screen
from tradearea.competition.substitution import Substitution, diversion, labelled, price_weights
from tradearea.errors import InputError, listing, suggestion
from tradearea.estimation.core.frames import checked
from tradearea.estimation.core.reliability import reasons_among
from tradearea.estimation.revenue.bootstrap import Bootstrapped, bootstrap
from tradearea.estimation.revenue.effects import store_effects, with_effects
from tradearea.estimation.revenue.plausibility import examined
from tradearea.estimation.revenue.results import Fitted, Start
from tradearea.estimation.revenue.sample import model_stores
from tradearea.spatial.roads.network import Network
from tradearea.study.loading import validated
from tradearea.study.merger import Merger
from tradearea.study.revenue import Bootstrap, RevenueModel, Validation
from tradearea.study.schema import Competition
from tradearea.study.workers import Workers

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary

    from tradearea.estimation.revenue.validation import Validated


class RevenueFit(BacktestMethods, RemedyMethods, SensitivityMethods, IntervalMethods, PlanningMethods):
    """A fitted revenue model. `tradearea.fit` and `tradearea.borrow` make one.

    Attributes
    ----------
    estimates : DataFrame
        By parameter: estimate, std_error and status.
    covariance : DataFrame
        The covariance of the estimates.
    converged : bool
        Whether the optimum was reached.
    warnings : list of str
        What `fit` or `borrow` warned of.
    borrowed_from : str or None
        Where the parameters come from; None if they were fitted to these stores.
    statistics : dict
        converged, n_stores, n_pairs, ssr, r2, aic, bic, seconds and iterations.
    starts : DataFrame
        Where each start ended, if the model has several.
    store_effects : DataFrame or None
        If revenues are matched, by store_id: effect, matched, target, modelled and not_matched_because.
    set_aside : DataFrame
        The stores and tracts that were left out: input, id and reason.
    """

    def __init__(self, fitted: Fitted, data: Frames, set_aside: pd.DataFrame, workers: Workers) -> None:
        super().__init__(fitted, data, workers)
        result = fitted.estimate
        self.set_aside = set_aside
        self.estimates = result.table().set_index("parameter")
        self.covariance = pd.DataFrame(result.covariance, index=result.names, columns=result.names)
        self.store_effects = (
            store_effects(fitted).set_index("store_id").sort_index() if result.model.matches else None
        )
        self.converged = result.converged
        self.warnings = list(result.warnings.values())
        self.borrowed_from = result.borrowed_from
        self.statistics = result.statistics()
        self.starts = pd.DataFrame(
            [start.model_dump() for start in result.starts], columns=list(Start.model_fields)
        )
        self.starts.index = pd.RangeIndex(1, len(result.starts) + 1, name="start")

    def summary(self) -> "Summary":
        """The fit as a table to print.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            The estimates and statistics, with any warnings beneath them.
        """
        from tradearea.estimation.revenue.summary import summarise

        return summarise(self._fitted.estimate)

    def predict(
        self,
        stores: pd.DataFrame | None = None,
        tracts: pd.DataFrame | None = None,
        distances: pd.DataFrame | Roads | None = None,
    ) -> pd.Series:
        """Each store's revenue, on the data of the fit or with any part of it replaced.

        Parameters
        ----------
        stores, tracts, distances : DataFrame, optional
            Each replaces the frame that was fitted. Choice sets are rebuilt, and the parameters are kept.

        Returns
        -------
        Series
            Predicted revenue by store_id.
        """
        fitted = self._on(stores, tracts, distances)
        return pd.Series(
            fitted.revenues, index=fitted.market.stores["store_id"], name="predicted"
        ).sort_index()

    def flows(
        self,
        stores: pd.DataFrame | None = None,
        tracts: pd.DataFrame | None = None,
        distances: pd.DataFrame | Roads | None = None,
    ) -> pd.DataFrame:
        """Who shops where.

        Parameters
        ----------
        stores, tracts, distances : DataFrame, optional
            Each replaces the frame that was fitted. Choice sets are rebuilt, and the parameters are kept.

        Returns
        -------
        DataFrame
            tract_id, store_id, share and revenue, for each tract and each store in its choice set.
        """
        return self._on(stores, tracts, distances).flows()

    def elasticities(self, by: str | Sequence[str] = "chain") -> pd.DataFrame:
        """How the revenue of sets of stores responds to distance, income and their own appeal.

        Parameters
        ----------
        by : str or list of str
            The sets of stores: "store", "chain", "owner", "region", any other store column, or several.

        Returns
        -------
        DataFrame
            For each set, the distance and income elasticities and the own semi-elasticity.
        """
        groups, flows = self._groups(by), self._flows
        return Elasticities(flows).table(Substitution(flows, groups)).set_index(list(groups.labels))

    def diversion(
        self,
        by: str | Sequence[str] = "chain",
        *,
        price_sensitivity: float | None = None,
        min_diversion: float = 0.0,
    ) -> pd.DataFrame:
        """Where the revenue that a set of stores loses goes.

        Parameters
        ----------
        by : str or list of str
            The sets of stores: "store", "chain", "owner", "region", any other store column, or several.
        price_sensitivity : float, optional
            The change in price sensitivity per unit of log income, over its mean. It adds
            `price_diversion`.
        min_diversion : float
            Rivals that take a smaller share are added up in one row.

        Returns
        -------
        DataFrame
            For each set, one row for each rival and one for the outside good.
        """
        settings = validated(
            Competition, {"price_sensitivity": price_sensitivity, "min_diversion": min_diversion}
        )
        groups, flows = self._groups(by), self._flows
        weight = price_weights(flows, settings.price_sensitivity)
        table = diversion(Substitution(flows, groups), weight, settings.min_diversion)
        return labelled(table, groups, {column.removesuffix("_id"): column for column in groups.labels})

    def concentration(self, by: str = "tract") -> pd.DataFrame:
        """The Herfindahl-Hirschman index (HHI) of owners' shares.

        Parameters
        ----------
        by : {"tract", "store", "region"}
            The unit to measure it for.

        Returns
        -------
        DataFrame
            One row for each unit.
        """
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
        """Screens a merger by concentration and upward pricing pressure.

        Parameters
        ----------
        parties : list of str
            The two or more owners that merge.
        price_sensitivity : float, optional
            The change in price sensitivity per unit of log income, over its mean. It adds
            `price_diversion`.
        **settings
            The keys under Other Parameters.

        Returns
        -------
        Screen
            The verdicts for `tracts` and for the parties' `stores`.

        Other Parameters
        ----------------
        bought : dict or list, optional
            The stores that the first party buys from the others, such as {"chain": "Harveys"} or a list of
            ids. The default is all of their stores.
        market : str, optional
            A SQL condition on the stores, such as "format <> 'club'". Only those count in shares.
        areas : dict, optional
            Also screens an area round each merging store, such as {"radius": 5} or {"sales": 0.8, "times": 1.5}.
            The other keys are those of `tradearea.screen_areas`.
        guidelines : {"us-2023", "us-2010", "custom"}
            Whose thresholds apply. With "custom", only `thresholds` do.
        thresholds : dict, optional
            Replaces any of presumed_hhi, presumed_delta, presumed_share, presumed_guppi, scrutiny_hhi,
            scrutiny_delta and scrutiny_guppi, and for areas presumed_owners and scrutiny_owners.
        margin : float, default 0.3
            The parties' mean margin, which GUPPI and `prices` assume.
        prices : bool, default False
            Also solves for margins, prices and losses, and gives areas the hypothetical monopolist test.
        savings : float, default 0
            With `prices`, the proportional fall in marginal cost at the merging stores.
        known_margins : str or dict, optional
            With `prices`, a store column of margins, blank where unknown, or a margin for each of some chains.
        max_evaluations : int, default 200
            With `prices`, the most evaluations of demand in the search for an equilibrium.
        """
        for key in settings.keys() & {"model", "compare_with"}:
            raise InputError(f"{key} belongs to study files. Call merger on each fit instead.")
        for key in sorted(settings.keys() & {"remedy", "sensitivity"}):
            raise InputError(f"{key} belongs to study files. Call the method {key} instead.")
        merger = checked_screen(validated(Merger, {"parties": parties, **settings}))
        flows = self._flows
        deal = make_deal(merger, flows.market.stores, flows.market.tracts)
        found = screen(flows, deal, merger, price_weights(flows, price_sensitivity))
        warn(*far_flagged(self._fitted, deal, found).values())
        areas = None
        if merger.areas:
            areas = draw_areas(flows.market.stores, deal, merger.areas, self._data.measure, flows)
            warn(*filter(None, [areas.warning]))
            found = replace(found, areas=screen_areas(areas, deal, thresholds_of(merger)))
        return with_prices(found, flows, deal, merger, areas, self._data.measure) if merger.prices else found

    def bootstrap(self, method: str = "wild", *, seed: int | None = None, **settings: Any) -> Bootstrapped:
        """Refits the model to resampled data.

        Parameters
        ----------
        method : {"wild", "block"}
            Whether to reweight the residuals or to resample blocks of stores.
        seed : int, optional
            Seeds the random draws. The default is the model's seed.
        **settings
            The keys under Other Parameters.

        Returns
        -------
        Bootstrapped
            The `estimates` with their standard errors and intervals, and all the `draws`.

        Other Parameters
        ----------------
        draws : int, default 200
            How many times to refit.
        resolution : int, optional
            The H3 resolution of the cells whose stores are drawn together. The default is 4 for "block",
            and no cells for "wild".
        level : float, default 0.95
            The confidence level of the intervals.
        """
        self._require_own_fit("bootstrap")
        wanted = validated(Bootstrap, {"method": method, **settings})
        result = bootstrap(self._fitted, wanted, self._workers, seed=self._seeded(seed).seed)
        warn(*result.warnings.values())
        return result

    def validate(self, *, seed: int | None = None, **settings: Any) -> "Validated":
        """Predicts held-out blocks of stores, beside three simpler methods.

        Parameters
        ----------
        seed : int, optional
            Seeds the random draws. The default is the model's seed.
        **settings
            The keys under Other Parameters.

        Returns
        -------
        Validated
            Each method's `scores` and `predictions`.

        Other Parameters
        ----------------
        folds : int, default 5
            How many parts the stores are split into.
        resolution : int, optional
            The H3 resolution of the blocks. The default is chosen from the data.
        """
        from tradearea.estimation.revenue.validation import validate

        self._require_own_fit("validate")
        result = validate(
            self._fitted.market, self._seeded(seed), validated(Validation, settings), self._workers
        )
        warn(*result.warnings.values())
        return result

    def _require_own_fit(self, method: str) -> None:
        if self._fitted.estimate.panel:
            raise InputError(f"{method} is for a fit to one period. Test a fit to several with backtest.")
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
        others = reasons_among(result.warnings.keys() - {"converged"})
        state = ", ".join(["converged" if result.converged else "NOT CONVERGED", *map(str.upper, others)])
        if result.borrowed_from:
            fault = "" if not self._reasons else f", {state}"
            return f"<RevenueFit: {len(result.names)} parameters borrowed from {result.borrowed_from}{fault}>"
        return f"<RevenueFit: {result.n_stores:,} stores, {len(result.names)} parameters, {state}>"

    def _on(
        self, stores: pd.DataFrame | None, tracts: pd.DataFrame | None, distances: pd.DataFrame | Roads | None
    ) -> Fitted:
        self._warn_of_model()
        if stores is None and tracts is None and distances is None:
            return self._fitted
        data, result = self._data, self._fitted.estimate
        if stores is not None:
            stores = checked(stores, "stores")
            # The model's period only chooses among several: a frame of one period is what was asked for.
            several = "period" in stores and stores["period"].nunique() > 1
            data = replace(data, stores=model_stores(stores, result.model if several else None))
        if tracts is not None:
            data = replace(data, tracts=checked(tracts, "tracts"))
        if distances is not None:
            if isinstance(distances, Roads) != isinstance(data.distances, Network):
                raise InputError(
                    "distances must be roads if the fit used roads, and only then: its unit is the fit's."
                )
            data = replace(data, distances=checked_distances(distances, data.unit))
        data.warn_of_values(result.model)
        market = data.market(result.model)[0]
        fitted = examined(
            result.on(with_effects(market, store_effects(self._fitted)) if result.model.matches else market)
        )
        for name, message in fitted.estimate.warnings.items():
            if name not in result.warnings:
                warn(message)
        new = set(fitted.market.stores["chain"]) - set(self._fitted.market.stores["chain"])
        if new and any(f"chain[{result.coding.pool}]" in name for name in result.names):
            warn(f"Not in the fit, so given the effect chain[{result.coding.pool}]: {listing(sorted(new))}.")
        return fitted
