"""The keys of a model of the kind `basket`."""

from typing import TYPE_CHECKING, Literal

from tradearea.study.basket_pricing import BasketPricing
from tradearea.study.household import HouseholdModel

if TYPE_CHECKING:
    from tradearea.study.schema import Study


class BasketModel(HouseholdModel, BasketPricing):
    kind: Literal["basket"] = "basket"
    products: list[str]
    chains: list[str]
    distribution: Literal["lognormal", "normal"] = "lognormal"

    def fault(self, study: "Study") -> str | None:
        return self.pricing_fault(study, self.distribution)
