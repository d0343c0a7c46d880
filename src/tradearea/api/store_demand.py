"""A fitted store choice model on the whole map: elasticities, margins and mergers."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from tradearea.api.frames import examined_frame, warn
from tradearea.errors import InputError, counted
from tradearea.estimation.core.frames import checked
from tradearea.estimation.core.reliability import do_not_rely
from tradearea.estimation.store_choice.pricing.deal import Proposal
from tradearea.estimation.store_choice.pricing.distances import distances
from tradearea.estimation.store_choice.pricing.effects import SimulatedMerger
from tradearea.estimation.store_choice.pricing.elasticities import Elasticities, elasticities
from tradearea.estimation.store_choice.pricing.margins import Margins, fit_warnings, margins
from tradearea.estimation.store_choice.pricing.merger import simulate_merger
from tradearea.estimation.store_choice.pricing.supply import recover_costs
from tradearea.estimation.store_choice.pricing.territory import Territory, territory
from tradearea.estimation.store_choice.tastes import Tastes
from tradearea.spatial.roads.network import Network
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.loading import validated
from tradearea.study.price_effects import PriceEffects
from tradearea.study.store_choice import StoreDemand


class _Deal(PriceEffects):
    parties: Sequence[str] = ()
    # A study names another merger. Here it is written out.
    baseline: "_Deal | None" = None  # type: ignore[assignment]


class _Terms(_Deal, StoreDemand):  # type: ignore[misc]
    instead_of: _Deal | None = None  # type: ignore[assignment]


class StoreDemandMethods:
    _tastes: dict[str, Tastes]
    _stores: pd.DataFrame
    _prices: pd.DataFrame
    _rule: ChoiceRule
    _unit: str
    _network: Network | None = None
    _reasons: Sequence[str] = ()

    def elasticities(
        self, tracts: pd.DataFrame, tract_households: pd.DataFrame, **settings: Any
    ) -> Elasticities:
        """Each chain's elasticities: of total demand, and averaged over tracts.

        Parameters
        ----------
        tracts : DataFrame
            tract_id, lat and lon, and optionally region.
        tract_households : DataFrame
            tract_id, household_type and the number of households.
        **settings
            The keys under Other Parameters.

        Returns
        -------
        Elasticities
            Each chain's `own` elasticities, and those in every chain's `price`.

        Other Parameters
        ----------------
        pricing, price_period, budget_nodes, taste_nodes
            As in `margins`.
        """
        land = self._territory(tracts, tract_households, validated(StoreDemand, settings))
        _warn_of(land.warnings | fit_warnings(land))
        return elasticities(land)

    def margins(self, tracts: pd.DataFrame, tract_households: pd.DataFrame, **settings: Any) -> Margins:
        """The marginal costs at which observed prices are owners' best, with margins and profits.

        Parameters
        ----------
        tracts : DataFrame
            tract_id, lat and lon, and optionally region.
        tract_households : DataFrame
            tract_id, household_type and the number of households.
        **settings
            The keys under Other Parameters.

        Returns
        -------
        Margins
            A `summary`, and the figures for `chains` and `stores`.

        Other Parameters
        ----------------
        pricing : {"regional", "national", "store"}
            What an owner sets a price for.
        price_period : date or str, optional
            A day in the period whose prices are used. The default is the latest.
        budget_nodes, taste_nodes : int, default 3
            The Gauss-Hermite nodes for the budget and for the taste shock.
        """
        land = self._territory(tracts, tract_households, validated(StoreDemand, settings))
        found = margins(recover_costs(land, land.settings.pricing))
        _warn_of(found.warnings)
        return found

    def merger(
        self,
        tracts: pd.DataFrame,
        tract_households: pd.DataFrame,
        parties: Sequence[str] = (),
        **settings: Any,
    ) -> SimulatedMerger:
        """Prices, profits and welfare after the owners in `parties` merge.

        Parameters
        ----------
        tracts : DataFrame
            tract_id, lat and lon, and optionally region.
        tract_households : DataFrame
            tract_id, household_type and the number of households.
        parties : list of str, optional
            The owners that merge. Leave it out for a rebranding, sale, split or closure alone.
        **settings
            The keys under Other Parameters.

        Returns
        -------
        SimulatedMerger
            A `summary`, new `prices`, and the effects on `owners`, `stores` and `welfare`.

        Other Parameters
        ----------------
        savings : float, default 0
            The fraction by which the merged owner's marginal costs fall.
        close : list
            Stores, as ids or as conditions such as {"chain": "Birch Foods"}.
        rebrand : dict or list of dict
            Each has stores as in `close`, and the existing chain whose name they take.
        sell : dict or list of dict
            Each has stores and a buyer, and may have their new chain.
        split : dict or list of dict
            Each has stores and the new chain that they become, and may have its owner.
        baseline : dict, optional
            An earlier deal, with its parties and the keys above. This one starts from its outcome, and is
            compared with it. It may have a baseline of its own.
        instead_of : dict, optional
            Another deal, written likewise, whose outcome this one is compared with.
        max_evaluations : int, default 200
            The most evaluations of demand that the solver takes for each type.
        pricing, price_period, budget_nodes, taste_nodes
            As in `margins`.
        """
        terms = validated(_Terms, {"parties": parties, **settings})
        keys = StoreDemand(**terms.model_dump(include=set(StoreDemand.model_fields), exclude_none=True))
        land = self._territory(tracts, tract_households, keys)
        others = [_leading_to(each, keys.pricing) for each in (terms.baseline, terms.instead_of)]
        found = simulate_merger(recover_costs(land, keys.pricing), terms.parties, terms, *others)
        _warn_of(land.warnings | found.warnings)
        return found

    def distances(self, tracts: pd.DataFrame, tract_households: pd.DataFrame) -> pd.DataFrame:
        """How far the stores in the tracts' choice sets are.

        Parameters
        ----------
        tracts : DataFrame
            tract_id, lat and lon, and optionally region.
        tract_households : DataFrame
            tract_id, household_type and the number of households.

        Returns
        -------
        DataFrame
            One row for each region, and all, with the columns of the table `choice_set_distances`.
        """
        land = self._territory(tracts, tract_households, StoreDemand())
        _warn_of(land.warnings)
        return distances(land)

    def _territory(self, tracts: pd.DataFrame, households: pd.DataFrame, settings: StoreDemand) -> Territory:
        if self._reasons:
            warn(do_not_rely("The fit", self._reasons, "measures that come from it"))
        # Households are counted by type, so the tracts need no population.
        tracts = checked(tracts if "population" in tracts else tracts.assign(population=1), "tracts")
        if (lost := tracts[["lat", "lon"]].isna().any(axis=1)).any():
            raise InputError(
                f"{counted(int(lost.sum()), 'tract')}, such as {tracts['tract_id'][lost].iloc[0]}: no location. "
                "Fill it in or drop the row."
            )
        households = examined_frame(checked(households, "tract_households"), "tract_households")
        return territory(
            self._tastes,
            self._stores,
            tracts,
            households,
            self._prices,
            self._rule,
            self._unit,
            settings,
            self._network,
        )


def _leading_to(deal: _Deal | None, pricing: str) -> list[Proposal]:
    if deal is None:
        return []
    if deal.pricing not in (None, pricing) or deal.instead_of is not None:
        raise InputError("pricing and instead_of are for the whole comparison. Pass them to merger itself.")
    return [*_leading_to(deal.baseline, pricing), Proposal(deal.parties, deal)]


def _warn_of(by_check: Mapping[str, list[str]]) -> None:
    for messages in by_check.values():
        warn(*messages)
