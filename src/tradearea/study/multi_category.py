"""The keys of a model of the kind `multi_category`."""

import math
from datetime import date
from typing import Annotated, Literal

from pydantic import Field, model_validator

from tradearea.errors import suggestion
from tradearea.study.data import StudyData
from tradearea.study.household import HouseholdModel
from tradearea.study.intervals import fewest_draws
from tradearea.study.merger import Merger
from tradearea.study.price_effects import PriceEffects
from tradearea.study.sections import Count, Number, Positive, Section

_Pair = Annotated[list[str], Field(min_length=2, max_length=2)]
_Bounds = Annotated[list[Number], Field(min_length=2, max_length=2)]
_Groups = dict[str, Annotated[list[str], Field(min_length=1)]]
_ESTIMATION = (
    "interactions",
    "route",
    "individual_interactions",
    "separable",
    "form",
    "shared_effects",
    "weights",
    "fixed",
    "max_iterations",
)


class CategoryPricing(Section):
    """The keys that take the model from demand to margins. Changing them refits nothing."""

    # Parameter vectors behind the intervals; 0 for no intervals.
    margin_draws: Annotated[int, Field(ge=0, le=100_000, strict=True)] = 99
    margin_level: Annotated[Number, Field(gt=0, lt=1)] = 0.95
    # Simulated tastes for each household. Unless given, small samples get more.
    pricing_draws: Annotated[Count, Field(le=1000)] | None = None
    # Any day of the one week in which to price. Unless given, prices are for all the sampled weeks together.
    pricing_week: date | None = None
    chain_groups: _Groups = {}
    # The least and the most that margins can be, by category or for "(all)".
    margin_bounds: dict[str, _Bounds] = {}
    shopper_derivatives: Literal["full", "fixed_draws"] = "full"
    # By column of the households.
    population_means: dict[str, Number] = {}

    def draws_for(self, n_households: int) -> int:
        return self.pricing_draws or min(4, math.ceil(4000 / n_households))

    @model_validator(mode="after")
    def _has_draws_in_the_tails(self) -> "CategoryPricing":
        if 0 < self.margin_draws < (least := fewest_draws(self.margin_level)):
            raise ValueError(
                f"margin_level = {self.margin_level:g} needs at least {least:,} draws. "
                "Raise margin_draws, or set it to 0 for no intervals"
            )
        for name, (lower, upper) in self.margin_bounds.items():
            if not -1 <= lower <= upper <= 1:
                raise ValueError(
                    f'margin_bounds for "{name}" must be two fractions of price, the lower first, as in [0.2, 0.34]'
                )
        return self


class MultiCategoryModel(HouseholdModel, CategoryPricing):
    kind: Literal["multi_category"] = "multi_category"
    price_index: str | None = None
    categories: Annotated[list[str], Field(min_length=1)] | None = None
    interactions: list[_Pair] = []
    route: Literal["round_trips", "triangle"] = "round_trips"
    individual_interactions: bool = False
    individual_prices: bool = False
    separable: bool = False
    form: Literal["tsss-2017", "smith-thomassen-2011"] = "tsss-2017"
    shared_effects: _Groups = {}
    # Whether the panel also shows the visits that buy none of the categories.
    empty_visits: bool = False
    all_moments: bool = False
    # Unless given, "instruments" for the slides' own moments and otherwise "simulated".
    weights: Literal["simulated", "sample", "instruments"] | None = None
    draws: Annotated[Count, Field(le=1000)] = 10
    spend_unit: Positive = 10.0
    income_period: Literal["week", "month", "year"] = "week"
    parameters: Literal["tsss-2017"] | None = None
    # The study's categories, and the published category that each takes its parameters from.
    published_categories: dict[str, str] = {}

    @model_validator(mode="after")
    def _keys_agree(self) -> "MultiCategoryModel":
        pairs = [frozenset(pair) for pair in self.interactions]
        if any(len(pair) < 2 for pair in pairs) or len(set(pairs)) < len(pairs):
            raise ValueError("interactions must be pairs of two different categories, each pair given once")
        if self.categories and len(set(self.categories)) < len(self.categories):
            raise ValueError("categories names a category twice")
        if self.parameters:
            for key in _ESTIMATION:
                if getattr(self, key) != MultiCategoryModel.model_fields[key].default:
                    raise ValueError(
                        f"{key} cannot be set, as borrowed parameters are not estimated. Remove it"
                    )
        elif self.published_categories:
            raise ValueError('published_categories is read only with  parameters = "tsss-2017". Remove it')
        sharing = [chain for chains in self.shared_effects.values() for chain in chains]
        if twice := sorted({chain for chain in sharing if sharing.count(chain) > 1}):
            raise ValueError(f'shared_effects names "{twice[0]}" twice. A chain can have only one effect')
        if self.all_moments and not self.is_slides:
            raise ValueError('all_moments is read only with  form = "smith-thomassen-2011". Remove it')
        if self.weights == "instruments" and (self.all_moments or not self.is_slides):
            raise ValueError(
                'weights = "instruments" is only for the slides\' own moments. The paper\'s weights are "sample"'
            )
        if self.is_separable and (self.interactions or self.individual_interactions):
            raise ValueError(
                "a separable model has no interactions between categories. Remove one or the other"
            )
        if self.individual_interactions and not self.interactions:
            raise ValueError('individual_interactions needs some, as in  interactions = [["drink", "dry"]]')
        return self

    @property
    def is_slides(self) -> bool:
        return self.form == "smith-thomassen-2011"

    @property
    def is_separable(self) -> bool:
        return self.separable or self.is_slides

    def index_in(self, study: StudyData) -> str | None:
        """The price index that it uses; None if there is no one candidate."""
        named = self.price_index or (study.shopping and study.shopping.price_index)
        two_stage = [name for name, index in study.price_indices.items() if index.method == "two_stage"]
        candidates = two_stage or list(study.price_indices)
        return named or (candidates[0] if len(candidates) == 1 else None)

    def fault(self, study: StudyData) -> str | None:
        if study.shopping is None:
            return "needs [shopping], which turns purchases into weeks of shopping. Add it; it can be empty."
        if self.parameters and "income_period" not in self.model_fields_set:
            return (
                "has borrowed parameters, which read income by the week. Say what the households' income covers: "
                'income_period = "week", "month" or "year".'
            )
        if not study.price_indices:
            return 'needs prices. Add a [price_indices.NAME] with  method = "two_stage".'
        if (name := self.index_in(study)) not in study.price_indices:
            hint = suggestion(name or "", study.price_indices)
            return f'must name a price index of this study, as in  price_index = "...". {hint}'
        index = study.price_indices[name or ""]
        if index.method == "scanner":
            return f'cannot use the index "{name}", which is a mean of logs. Name a two_stage one in price_index.'
        if self.individual_prices and not index.by_household:
            return f"has individual_prices, which needs  by_household = true  under a two_stage [price_indices.{name}]."
        return None

    def merger_fault(self, name: str, merger: Merger, study: StudyData) -> str | None:
        if fault := merger.simulation_fault(self.described(name)):
            return fault
        given = merger.model_fields_set & PriceEffects.model_fields.keys()
        if stray := sorted(given - {"savings", "max_evaluations"}):
            return f'has {stray[0]}, which a model of the kind "{self.kind}" does not take. Remove it.'
        if len(merger.parties) < 2:
            return f"must name two or more owners in parties, since {self.described(name)}."
        return None
