"""The user's frames, and the market that a model makes of them."""

import inspect
import warnings
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from tradearea.data_checks.frames import frame_warnings
from tradearea.errors import InputError, counted, listing
from tradearea.estimation.core.market import Market
from tradearea.estimation.core.placement import placement_fault
from tradearea.estimation.revenue.panel.stack import Panel
from tradearea.estimation.revenue.periods import period_of, tracts_in
from tradearea.estimation.revenue.sample import usable_tracts, without_location
from tradearea.estimation.revenue.translation import TRACT_CENTRES, BorrowedModel
from tradearea.names import formula_words
from tradearea.spatial.choice_sets import Distances, open_on
from tradearea.spatial.roads.network import Network
from tradearea.spatial.store_distances import Measure
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.revenue import RevenueModel


@dataclass(frozen=True)
class Frames:
    """Checked frames, with the stores of one period."""

    stores: pd.DataFrame
    tracts: pd.DataFrame
    distances: Distances
    unit: str
    # The stores of every period.
    history: pd.DataFrame

    def panel(self, market: Market, model: RevenueModel) -> Panel:
        stores = _with_owners(self.history[without_location(self.history).isna()])
        rule = model.choice_sets or ChoiceRule()
        return Panel.around(market, model, stores, self.tracts, rule, self.unit, self.distances)

    def warn_of_values(self, model: RevenueModel) -> None:
        used = formula_words(f"{model.utility} {model.outside}")
        if isinstance(model, BorrowedModel) and model.translation.published:
            used = set(TRACT_CENTRES)
        for name in ("stores", "tracts", "distances"):
            if isinstance(frame := getattr(self, name), pd.DataFrame):
                examined_frame(frame, name, used)

    @property
    def measure(self) -> Measure:
        """What the reach of an area is measured in."""
        return self.distances if isinstance(self.distances, Network) else self.unit

    def measured(self, rule: ChoiceRule | None) -> ChoiceRule:
        """With `distances` saying which kind these frames have."""
        timed = {"distances": "drive_time"} if isinstance(self.distances, Network) else {}
        return (rule or ChoiceRule()).model_copy(update=timed).measured(self.distances is not None)

    def market(self, model: RevenueModel) -> tuple[Market, pd.DataFrame]:
        """The model's market, and the rows set aside on the way to it."""
        rule = model.choice_sets or ChoiceRule()
        stores, tracts = self.stores[open_on(self.stores, rule)], self.tracts
        stores = _with_owners(stores)
        store_reasons, tracts = without_location(stores), tracts_in(tracts, period_of(stores))
        usable, tract_reasons = usable_tracts(tracts, stores, model)
        set_aside = pd.concat(
            [_set_aside("store", stores, store_reasons), _set_aside("tract", tracts, tract_reasons)]
        )
        stores, tracts = stores[store_reasons.isna()], usable
        if len(stores) and len(tracts) and (fault := placement_fault(stores, tracts)):
            raise InputError(fault)
        if isinstance(self.distances, Network):
            every = pd.concat([stores, self.history]) if model.periods else stores
            warn(*self.distances.warnings(every, "store"), *self.distances.warnings(tracts, "tract"))
        market = Market.build(stores, tracts, rule, self.unit, self.distances)
        if len(unreached := market.stores["store_id"][~market.reached]):
            warn(
                f"No tract's choice set has {counted(len(unreached), 'store')}, which therefore get no "
                f"revenue: {listing(sorted(unreached))}."
            )
        return market, set_aside.reset_index(drop=True)


def located_stores(stores: pd.DataFrame) -> pd.DataFrame:
    """The stores that have a location, each with an owner. It warns of the others."""
    reasons = without_location(stores)
    _set_aside("store", stores, reasons)
    return _with_owners(stores[reasons.isna()])


def examined_frame(frame: pd.DataFrame, name: str, used: Collection[str] = ()) -> pd.DataFrame:
    """Warns of values that are probably wrong in a checked frame, and returns it."""
    warn(*frame_warnings(frame, name, used))
    return frame


def warn(*messages: str) -> None:
    """Blames the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, stacklevel=level)


def _with_owners(stores: pd.DataFrame) -> pd.DataFrame:
    owner = stores["owner"] if "owner" in stores else stores["chain"]
    return stores.assign(owner=owner.fillna(stores["chain"] + " (" + stores["store_id"] + ")"))


def _set_aside(noun: str, table: pd.DataFrame, reasons: pd.Series) -> pd.DataFrame:
    rows = pd.DataFrame({"input": f"{noun}s", "id": table[f"{noun}_id"], "reason": reasons}).dropna()
    if len(rows):
        warn(f"{counted(len(rows), noun)} set aside: {', '.join(sorted(set(rows['reason'])))}.")
    return rows
