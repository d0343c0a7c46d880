"""The keys of a `basket` model that take it from demand to prices. Changing them refits nothing."""

from typing import TYPE_CHECKING

from tradearea.study.sections import Section

if TYPE_CHECKING:
    from tradearea.study.schema import Study


class BasketPricing(Section):
    equilibrium: bool = False

    def pricing_fault(self, study: "Study", distribution: str) -> str | None:
        return None
