"""The keys of a model of the kind `basket`."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field, model_validator

from tradearea.names import label_key
from tradearea.study.data import StudyData
from tradearea.study.household import HouseholdModel
from tradearea.study.intervals import fewest_draws
from tradearea.study.labels import Labels
from tradearea.study.merger import Merger
from tradearea.study.sections import Count, Number, Positive, Section

_Weeks = Annotated[int, Field(strict=True, ge=0, le=10_000)]
_Day = Annotated[date, Field(ge=date(1900, 1, 1), le=date(2200, 1, 1))]
# The keys that only the estimator reads. Changing them leaves the sample as it is.
ESTIMATION_KEYS = {
    "one_chain",
    "stack",
    "utility",
    "pair_effects",
    "distribution",
    "correction",
    "bought_only",
    "fixed",
    "max_iterations",
    "large_move",
}
# Under one_chain, the work doubles with each chain.
MOST_RIVALS = 10
NEEDS_LOGNORMAL = (
    'Equilibrium prices need  distribution = "lognormal". With a normal alpha some households like higher prices, '
    "so profit has no maximum."
)


class BasketPricing(Section):
    """The keys that take the model from demand to prices. Changing them refits nothing."""

    equilibrium: bool = False
    # Of demand, in each search for prices.
    max_evaluations: Count = 2000
    # Resamples of the households behind the intervals; 0 for no intervals.
    ban_draws: Annotated[int, Field(ge=0, le=100_000, strict=True)] = 99
    ban_level: Annotated[Number, Field(gt=0, lt=1)] = 0.95


class StackedList(Section):
    """Some of the model's products and chains. A key that is left out means all of them."""

    products: Labels | None = None
    chains: Labels | None = None

    def positions(self, model: "BasketModel") -> tuple[list[int], list[int]]:
        """In the model's own lists."""
        found = []
        for key, spell in (("products", str), ("chains", label_key)):
            known, given = list(map(spell, getattr(model, key))), getattr(self, key) or getattr(model, key)
            if strays := [name for name in given if spell(name) not in known]:
                raise ValueError(
                    f'stack has "{strays[0]}", which is not among the model\'s {key}. Add it there'
                )
            found.append(sorted({known.index(spell(name)) for name in given}))
        return found[0], found[1]


class BasketModel(HouseholdModel, BasketPricing):
    kind: Literal["basket"] = "basket"
    products: Annotated[Labels, Field(max_length=100)]
    chains: Annotated[Labels, Field(max_length=20)]
    distribution: Literal["lognormal", "normal"] = "lognormal"
    correction: Literal["by_basket", "pooled", "rest_of_shop", "none"] = "by_basket"
    one_chain: bool = False
    stack: Annotated[list[StackedList], Field(max_length=100)] = []
    utility: str | None = None
    pair_effects: bool = True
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
        if "seed" in self.model_fields_set and self.max_households is None and not self.equilibrium:
            raise ValueError(
                "seed is read only with max_households or equilibrium, as nothing else is random. Remove it"
            )
        if "max_gap" in self.model_fields_set and self.balanced:
            raise ValueError("max_gap is not read with  balanced = true, which keeps every week. Remove one")
        if self.max_distance is not None and self.distance is False:
            raise ValueError("max_distance is not read with  distance = false. Remove one")
        return self

    @model_validator(mode="after")
    def _form_is_possible(self) -> "BasketModel":
        if self.one_chain and len(self.chains) > MOST_RIVALS:
            raise ValueError(
                f"one_chain allows {MOST_RIVALS} chains at most, as its work doubles with each. List fewer"
            )
        if self.stack and self.correction == "rest_of_shop":
            raise ValueError(
                'stack cannot go with  correction = "rest_of_shop",  as each list has another rest. Remove one'
            )
        lists = [each.positions(self) for each in (StackedList(), *self.stack)]
        if any(each in lists[:j] for j, each in enumerate(lists)):
            raise ValueError(
                "stack repeats a list. The model's own products and chains are always the first. Remove it"
            )
        if not self.pair_effects and not self.utility:
            raise ValueError(
                'pair_effects = false  needs a utility to take their place, such as  utility = "chain"'
            )
        if 0 < self.ban_draws < (least := fewest_draws(self.ban_level)):
            raise ValueError(
                f"ban_level = {self.ban_level:g} needs at least {least:,} draws. Raise ban_draws, or set it to 0 for "
                "no intervals"
            )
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
        for key in ("max_evaluations", "ban_draws", "ban_level"):
            if key in self.model_fields_set and not self.equilibrium:
                return f"has {key}, which is read only with  equilibrium = true. Remove it."
        return None

    def merger_fault(self, name: str, merger: Merger, study: StudyData) -> str | None:
        return (
            f"needs a model of all that stores sell, and {self.described(name)}, which covers a few products. "
            "Name another model."
        )
