"""The keys of a model of the kind `multi_category`."""

from typing import Literal

from tradearea.study.household import HouseholdModel


class MultiCategoryModel(HouseholdModel):
    kind: Literal["multi_category"] = "multi_category"
