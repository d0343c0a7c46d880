"""The keys of a `basket` model that take it from demand to prices. Changing them refits nothing."""

from typing import TYPE_CHECKING

from tradearea.study.sections import Count, Section

if TYPE_CHECKING:
    from tradearea.study.schema import Study

NEEDS_LOGNORMAL = (
    'Equilibrium prices need  distribution = "lognormal". With a normal alpha some households like higher prices, '
    "so profit has no maximum."
)


class BasketPricing(Section):
    equilibrium: bool = False
    # Of demand, in each search for prices.
    max_evaluations: Count = 2000

    def pricing_fault(self, study: "Study", distribution: str) -> str | None:
        if self.equilibrium and distribution != "lognormal":
            return f"has  equilibrium = true. {NEEDS_LOGNORMAL} Change one of the two."
        if "max_evaluations" in self.model_fields_set and not self.equilibrium:
            return "has max_evaluations, which is read only with  equilibrium = true. Remove it."
        return None
