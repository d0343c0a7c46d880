"""The keys of a model of the kind `store_choice`."""

from typing import Literal

from tradearea.study.household import HouseholdModel
from tradearea.study.store_demand import StoreDemand


class StoreChoiceModel(HouseholdModel, StoreDemand):
    kind: Literal["store_choice"] = "store_choice"
