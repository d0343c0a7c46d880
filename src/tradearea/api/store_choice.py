"""The store choice model on data frames."""

from datetime import date
from typing import Any

import pandas as pd

from tradearea.api.frames import examined_frame, warn
from tradearea.api.roads import Roads, network_for
from tradearea.api.store_demand import StoreDemandMethods
from tradearea.errors import InputError, counted, listing
from tradearea.estimation.core.frames import checked
from tradearea.estimation.core.reliability import reasons_among
from tradearea.estimation.store_choice.estimate import estimate
from tradearea.estimation.store_choice.market import rule_of, stores_on_map
from tradearea.estimation.store_choice.prices import EQUAL_WEIGHTS, is_unweighted, over_categories
from tradearea.estimation.store_choice.results import StoreChoiceEstimate
from tradearea.estimation.store_choice.sample import build_sample
from tradearea.spatial.roads.network import Network
from tradearea.study.choice_rule import ChoiceRule, Unit
from tradearea.study.loading import validated
from tradearea.study.schema import Study
from tradearea.study.store_choice import StoreChoiceModel, StoreDemand

_STUDY_KEYS = {
    "choice_sets": "Pass radius or nearest",
    "price_index": "Pass its values as prices",
    "all_trips": "Every trip in the frame is used",
} | dict.fromkeys(StoreDemand.model_fields, "Pass it to the fit's methods")


class StoreChoiceFit(StoreDemandMethods):
    """A store choice model fitted for each household type. In its tables, `segment` is the type."""

    def __init__(
        self,
        result: StoreChoiceEstimate,
        stores: pd.DataFrame,
        prices: pd.DataFrame,
        rule: ChoiceRule,
        unit: Unit,
        network: Network | None = None,
    ) -> None:
        self._result, self._tastes = result, result.tastes()
        self._reasons = reasons_among(name for name, _ in result.warnings())
        self._stores, self._prices, self._rule, self._unit = stores, prices, rule, unit
        self._network = network

    @property
    def converged(self) -> bool:
        """Whether the optimum was reached for every type."""
        return all(tastes.converged for tastes in self._tastes.values())

    @property
    def warnings(self) -> list[str]:
        """What the fit warned of."""
        return [message for _, message in self._result.warnings()]

    @property
    def estimates(self) -> pd.DataFrame:
        """One row for each type and parameter."""
        return self._result.estimates().drop(columns="position")

    @property
    def fits(self) -> pd.DataFrame:
        """One row for each type: its log likelihood, and the checks on its optimum."""
        return self._result.statistics().merge(self._result.checks(), on="segment")

    @property
    def pooling_tests(self) -> pd.DataFrame:
        """Likelihood-ratio tests that all types, and each pair, share their parameters."""
        return self._result.pooling_tests.copy()

    @property
    def set_aside(self) -> pd.DataFrame:
        """The trips that were not fitted, with the reason."""
        return self._result.sample.set_aside.reset_index(drop=True)

    def __repr__(self) -> str:
        rows = self.estimates
        table = rows.pivot(index="parameter", columns="segment", values="estimate").loc[
            rows["parameter"].unique()
        ]
        verdict = " and ".join(self._reasons).upper() or "converged"
        return f"Store choice on {counted(len(self._result.sample.choices), 'trip')}: {verdict}\n{table}"


def fit_store_choice(
    stores: pd.DataFrame,
    households: pd.DataFrame,
    trips: pd.DataFrame,
    prices: pd.DataFrame,
    *,
    radius: float | None = None,
    nearest: int | None = None,
    small_store_size: float | None = None,
    open_on: date | str | None = None,
    distances: Roads | None = None,
    distance_unit: str = "mi",
    max_set_aside: float = 1 / 3,
    **settings: Any,
) -> StoreChoiceFit:
    """Fits Skrainka's model of store choice and spending by maximum likelihood, for each household type.

    Parameters
    ----------
    stores : DataFrame
        The columns of the study input `stores`.
    households : DataFrame
        The columns of the study input `households`: where each lives, and its household_type.
    trips : DataFrame
        The columns of the study input `trips`: who went to which store, when, and what they spent.
    prices : DataFrame
        The columns of the study input `prices`: the chains' price indices.
    radius : float, optional
        A choice set holds only the stores within this distance.
    nearest : int, optional
        A choice set holds at most this many stores. It is 30 if there is no `radius` either.
    small_store_size : float, optional
        Of one chain's stores with a smaller `size`, only the nearest counts.
    open_on : date or str, optional
        Only the stores that are open on this day compete.
    distances : Roads, optional
        `read_roads`' roads, for drive times in minutes. The default is great-circle distance.
    distance_unit : {"mi", "km"}
        The unit of every distance.
    max_set_aside : float
        The fit is refused if a larger share of the trips cannot be used.
    **settings
        The keys under Other Parameters.

    Returns
    -------
    StoreChoiceFit
        The estimates, and methods for elasticities, margins and mergers.

    Other Parameters
    ----------------
    fixed : dict, optional
        Parameters to hold at a value, such as {"parking": 0}.
    store_period : int, date or str, optional
        One period of the stores, for every trip and for the map.
    budgets : {"estimated", "spend"}
        For households with no budget column: integrate budgets out, or take spend in 28 days, which biases gamma.
    chain_effects : bool, default False
        Whether utility has an effect for each chain.
    base_chain : str, optional
        The chain whose effect is 0. The default is the most visited.
    min_households : int, default 50
        A smaller type takes the estimates of all types pooled.
    pool_types : bool, default False
        Whether every type takes the pooled estimates.
    starts : int, default 5
        How many starting points each type is fitted from.
    seed : int, default 0
        Seeds the starts and the pooling test.
    max_iterations : int, default 200
        The most steps from each start.
    """
    for key in settings.keys() & _STUDY_KEYS.keys():
        raise InputError(f"{key} belongs to study files. {_STUDY_KEYS[key]}.")
    keys = {"radius": radius, "nearest": nearest, "small_store_size": small_store_size, "open_on": open_on}
    model = validated(StoreChoiceModel, {"choice_sets": keys, **settings})
    study = validated(Study, {"distance_unit": distance_unit})
    rule, unit = rule_of(model, study), study.distance_unit
    stores, prices = _stores(stores), examined_frame(checked(prices, "prices"), "prices")
    if is_unweighted(prices):
        warn(EQUAL_WEIGHTS)
    prices = over_categories(prices)
    trips = examined_frame(checked(trips, "trips"), "trips")
    households = checked_households(households)
    network = network_for(distances, store=stores, household=households)
    sample = build_sample(stores, households, trips, prices, model, rule, unit, None, max_set_aside, network)
    result = estimate(sample, model)
    if len(reasons := sample.set_aside["reason"].value_counts()):
        why = listing(f"{n:,} with {reason}" for reason, n in reasons.items())
        warn(f"{counted(len(sample.set_aside), 'trip')} set aside ({why}).")
    warn(*(message for _, message in result.warnings()))
    last_day = sample.choices.trips["date"].max().date()
    return StoreChoiceFit(
        result, stores_on_map(stores, rule, model.store_period, last_day), prices, rule, unit, network
    )


def _stores(stores: pd.DataFrame) -> pd.DataFrame:
    stores = examined_frame(checked(stores, "stores"), "stores")
    located = stores["lat"].abs() + stores["lon"].abs() > 0
    if not located.all():
        warn(f"{counted(int((~located).sum()), 'store')} set aside: no location.")
    owner = stores.get("owner", stores["chain"])
    return stores.assign(owner=owner.fillna(stores["chain"] + " (" + stores["store_id"] + ")"))[located]


def checked_households(households: pd.DataFrame) -> pd.DataFrame:
    households = examined_frame(checked(households, "households"), "households")
    if "period" in households:
        households = households.sort_values("period").drop_duplicates("household_id", keep="last")
    labels = households.reindex(columns=["household_type", "region"]).astype("str")
    return households.assign(
        **{str(c): v.fillna("unknown" if v.count() else "all") for c, v in labels.items()}
    )
