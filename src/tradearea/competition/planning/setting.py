"""What a change to the stores is judged against: the fit, and how its market was made."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from tradearea.estimation.core.formulas.factors import level_of, locate
from tradearea.estimation.core.formulas.terms import parse_formula
from tradearea.estimation.revenue.results import EFFECT, Fitted
from tradearea.estimation.revenue.translation import BorrowedModel, Translation
from tradearea.names import column_name
from tradearea.spatial.choice_sets import Distances
from tradearea.study.choice_rule import ChoiceRule


@dataclass(frozen=True)
class Computed:
    """A store column that is made from others."""

    name: str
    inputs: frozenset[str]
    evaluate: Callable[[pd.DataFrame], pd.Series]
    # True if one store's value depends on other stores.
    spans_stores: bool = False


@dataclass(frozen=True)
class Setting:
    fitted: Fitted
    rule: ChoiceRule
    unit: str
    # A table of the user's own may list stores that are not open yet.
    distances: Distances = None
    computed: Sequence[Computed] = ()

    @property
    def stores(self) -> pd.DataFrame:
        return self.fitted.market.stores

    @property
    def translation(self) -> Translation:
        model = self.fitted.estimate.model
        return model.translation if isinstance(model, BorrowedModel) else Translation()

    @cached_property
    def read(self) -> set[str]:
        """The store columns that the formulas, the nests and the choice rule read, and the stores' own effects."""
        own = {EFFECT} if self.fitted.estimate.model.matches else set()
        if self.translation.published:
            # The published formulas' other store columns are derived from these.
            return {"format", "size"} | own
        model = self.fitted.estimate.model
        columns = {"store": list(self.stores), "tract": list(self.fitted.market.tracts), "pair": ["distance"]}
        factors = [
            f for term in parse_formula(model.utility) for f in term if level_of(f, columns) == "store"
        ]
        names = {locate(name, columns)[1] for factor in factors for name in factor.columns}
        if model.nests:
            names.add(model.nests if model.nests in self.stores else column_name(model.nests))
        return names | own | ({"size"} if self.rule.small_store_size else set())

    def with_inputs(self, names: set[str], given: str | None = None) -> set[str]:
        """Those columns, and the ones that they are computed from. A `given` one is computed from none."""
        for column in reversed(self.computed):
            if column.name in names and column.name != given:
                names = names | column.inputs
        return names & set(self.stores)
