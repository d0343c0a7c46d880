"""The keys of `[price_indices.NAME]`."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from tradearea.study.sections import Count, Fraction, Number, Section

# The keys that only some methods read.
_METHODS_OF = {
    "base_chain": ("two_stage", "hedonic"),
    "chains": ("two_stage", "hedonic"),
    "max_unpriced": ("two_stage", "hedonic"),
    "weights": ("two_stage", "hedonic"),
    "min_quarters": ("two_stage",),
    "every_year": ("two_stage",),
    "by_household": ("two_stage",),
    "characteristics": ("hedonic",),
    "base_region": ("hedonic",),
    "max_multiplier": ("hedonic",),
    "sum_levels": ("hedonic",),
    "sum_stores": ("scanner",),
}


class PriceIndex(Section):
    method: Literal["two_stage", "hedonic", "scanner"] = "two_stage"
    period: Literal["week", "month"] | None = None
    base_chain: str | None = None
    chains: Annotated[list[str], Field(min_length=1)] | None = None
    max_unpriced: Fraction = 0.0
    weights: Annotated[str, Field(min_length=1)] | Literal[False] | None = None
    min_quarters: Count | None = None
    every_year: bool = True
    by_household: bool = False
    characteristics: str | None = None
    base_region: str | None = None
    max_multiplier: Annotated[Number, Field(gt=1)] = 10.0
    sum_levels: bool = False
    sum_stores: bool = False

    @model_validator(mode="after")
    def _suits_its_method(self) -> "PriceIndex":
        for key, methods in _METHODS_OF.items():
            if self.method not in methods and getattr(self, key) != PriceIndex.model_fields[key].default:
                raise ValueError(f'{key} does nothing with method = "{self.method}". Remove it')
        if self.sum_levels and self.max_unpriced:
            raise ValueError("sum_levels cannot leave a group out of one sum only. Remove max_unpriced")
        return self

    @property
    def period_length(self) -> str:
        return self.period or ("month" if self.method == "hedonic" else "week")

    @property
    def inputs(self) -> tuple[str, str]:
        """The inputs that it cannot be built without."""
        return "scanner" if self.method == "scanner" else "purchases", "products"
