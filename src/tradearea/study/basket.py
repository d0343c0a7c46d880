"""The keys of a model of the kind `basket`."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field, model_validator

from tradearea.names import label_key
from tradearea.study.data import StudyData
from tradearea.study.household import HouseholdModel
from tradearea.study.labels import Labels
from tradearea.study.merger import Merger
from tradearea.study.sections import Count, Positive, Section

_Weeks = Annotated[int, Field(strict=True, ge=0, le=10_000)]
_Day = Annotated[date, Field(ge=date(1900, 1, 1), le=date(2200, 1, 1))]
# The keys that only the estimator reads. Changing them leaves the sample as it is.
ESTIMATION_KEYS = {"distribution", "correction", "bought_only", "fixed", "max_iterations", "large_move"}
NEEDS_LOGNORMAL = (
    'Equilibrium prices need  distribution = "lognormal". With a normal alpha some households like higher prices, '
    "so profit has no maximum."
)


class BasketPricing(Section):
    """The keys that take the model from demand to prices. Changing them refits nothing."""

    equilibrium: bool = False
    # Of demand, in each search for prices.
    max_evaluations: Count = 2000


class BasketModel(HouseholdModel, BasketPricing):
    kind: Literal["basket"] = "basket"
    products: Annotated[Labels, Field(max_length=100)]
    chains: Annotated[Labels, Field(max_length=20)]
    distribution: Literal["lognormal", "normal"] = "lognormal"
    correction: Literal["by_basket", "pooled", "none"] = "by_basket"
    max_units: Annotated[Count, Field(le=20)] = 1
    bought_only: bool = False
    time_effects: Literal["none", "year", "quarter", "month", "week"] = "quarter"
    household_fit: bool = True
    # None: if households and stores have locations.
    distance: bool | None = None
    max_distance: Positive | None = None
    first_day: _Day | None = None
    last_day: _Day | None = None
    balanced: bool = False
    max_gap: _Weeks = 50
    max_households: Count | None = None
    # None: if the study has scanner lines, and stores to say whose they are.
    scanner_prices: bool | None = None
    max_fill: _Weeks = 13

    @model_validator(mode="after")
    def _keys_agree(self) -> "BasketModel":
        for key, names in (("products", self.products), ("chains", list(map(label_key, self.chains)))):
            if twice := [given for i, given in enumerate(getattr(self, key)) if names[i] in names[:i]]:
                raise ValueError(f'{key} names "{twice[0]}" twice')
        if self.first_day and self.last_day and self.last_day < self.first_day:
            raise ValueError("last_day is before first_day")
        if "seed" in self.model_fields_set and self.max_households is None:
            raise ValueError("seed is read only with max_households, as nothing else is random. Remove it")
        if "max_gap" in self.model_fields_set and self.balanced:
            raise ValueError("max_gap is not read with  balanced = true, which keeps every week. Remove one")
        if self.max_distance is not None and self.distance is False:
            raise ValueError("max_distance is not read with  distance = false. Remove one")
        return self

    @property
    def asks_for_distance(self) -> bool:
        return bool(self.distance or self.max_distance)

    def uses_scanner(self, study: StudyData) -> bool:
        return self.scanner_prices is not False and {"scanner", "stores"} <= study.inputs.keys()

    def fault(self, study: StudyData) -> str | None:
        return (
            study.lacks("products", "purchases")
            or study.lacks(*["households", "stores"] * self.asks_for_distance, purpose=" to measure distance")
            or study.lacks(*["scanner", "stores"] * bool(self.scanner_prices), purpose=" for scanner_prices")
            or self._pricing_fault()
        )

    def _pricing_fault(self) -> str | None:
        if self.equilibrium and self.distribution != "lognormal":
            return f"has  equilibrium = true. {NEEDS_LOGNORMAL} Change one of the two."
        if "max_evaluations" in self.model_fields_set and not self.equilibrium:
            return "has max_evaluations, which is read only with  equilibrium = true. Remove it."
        return None

    def merger_fault(self, name: str, merger: Merger, study: StudyData) -> str | None:
        return (
            f"needs a model of all that stores sell, and {self.described(name)}, which covers a few products. "
            "Name another model."
        )
