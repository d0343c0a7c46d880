"""The keys of `[mergers.NAME]`."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from tradearea.study.areas import AreaRule
from tradearea.study.price_effects import PriceEffects, Stores
from tradearea.study.remedy import Remedy
from tradearea.study.sections import Count, Fraction, Number, OnModel, Section

Points = Annotated[Number, Field(ge=0, le=10_000)]
Margin = Annotated[Number, Field(gt=0, lt=1)]
# The keys that a screen takes only with `prices = true`.
FOR_PRICES = ("savings", "known_margins", "max_evaluations")


class Thresholds(Section):
    presumed_hhi: Points | None = None
    presumed_delta: Points | None = None
    presumed_share: Fraction | None = None
    presumed_guppi: Fraction | None = None
    scrutiny_hhi: Points | None = None
    scrutiny_delta: Points | None = None
    scrutiny_guppi: Fraction | None = None
    presumed_owners: Count | None = None
    scrutiny_owners: Count | None = None


class Merger(OnModel, PriceEffects):
    parties: list[str] = []
    bought: Stores | None = None
    market: Annotated[str, Field(pattern=r"\S")] | None = None
    areas: AreaRule | None = None
    guidelines: Literal["us-2023", "us-2010", "custom"] = "us-2023"
    thresholds: Thresholds = Thresholds()
    margin: Margin = 0.30
    prices: Annotated[bool, Field(strict=True)] = False
    # A store column, or a margin for each of some chains.
    known_margins: str | dict[str, Margin] | None = None
    compare_with: str | None = None
    remedy: Remedy | None = None
    sensitivity: dict[str, dict[str, Any]] = {}

    @model_validator(mode="after")
    def _is_complete(self) -> "Merger":
        changes = self.rebrand or self.sell or self.split or self.close or (self.parties and self.savings)
        if len(self.parties) < 2 and not (changes or self.instead_of):
            raise ValueError("parties must name two or more owners")
        if self.guidelines == "custom" and self.thresholds == Thresholds():
            raise ValueError('guidelines = "custom" needs thresholds, such as { presumed_delta = 150 }')
        if self.areas is None and (self.thresholds.presumed_owners or self.thresholds.scrutiny_owners):
            raise ValueError("owners are counted in areas. Add areas, such as areas = { radius = 5 }")
        clears = (self.remedy and self.remedy.clears) or ()
        if "areas" in clears and self.areas is None:
            raise ValueError("the remedy clears areas, and the merger has none. Add areas = { radius = 5 }")
        if "prices" in clears and not self.prices:
            raise ValueError("the remedy clears prices, and the merger has none. Add prices = true")
        return self

    @property
    def screened(self) -> "Merger":
        """Without the keys that only later steps read, so that a change in those repeats no screen."""
        return self.model_copy(update={"remedy": None, "sensitivity": {}})

    @property
    def but_for_margin(self) -> "Merger":
        """Equal for two mergers that differ only in GUPPI. Where prices or a verdict rest on the margin, it stays."""
        is_used = (
            self.prices
            or self.thresholds.presumed_guppi is not None
            or self.thresholds.scrutiny_guppi is not None
        )
        return self if is_used else self.model_copy(update={"margin": 0.5})

    def modelless_fault(self) -> str | None:
        """Why it cannot be screened from a list of stores alone."""
        allowed = {
            "parties",
            "bought",
            "market",
            "areas",
            "guidelines",
            "thresholds",
            "sensitivity",
            "remedy",
        }
        needs = sorted(self.model_fields_set - allowed) + ["sales"] * bool(self.areas and self.areas.sales)
        needs += ['"tracts" in clears'] * bool(self.remedy and "tracts" in self.remedy.tests(False))
        needs += [
            key for key in ("presumed_guppi", "scrutiny_guppi") if getattr(self.thresholds, key) is not None
        ]
        return (
            f"has {needs[0]}, which needs a model. Remove it, or add a [models.NAME] section."
            if needs
            else None
        )

    def screen_fault(self, model: str) -> str | None:
        """Why it is not a screen. `model` describes the model that screens it."""
        if not self.prices and (idle := sorted(self.model_fields_set.intersection(FOR_PRICES))):
            return f"has {idle[0]}, which is for simulating prices. Add  prices = true , or remove it."
        if self.prices and self.savings and len(self.parties) < 2:
            return f"has one party, and {model}. Name two or more."
        stray = sorted(self.model_fields_set & PriceEffects.model_fields.keys() - set(FOR_PRICES))
        return f"has {stray[0]}, which is for simulating prices, and {model}. Remove it." if stray else None

    def simulation_fault(self, model: str) -> str | None:
        """Why it is not a simulation of prices. `model` describes the model that simulates it."""
        stray = sorted(self.model_fields_set - {"model", "parties", *PriceEffects.model_fields})
        stray = [key for key in stray if key != "prices" or not self.prices]
        return f"has {stray[0]}, which is for a screen, and {model}. Remove it." if stray else None
