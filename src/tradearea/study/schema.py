"""Every key of `tradearea.toml`."""

from functools import reduce
from importlib import import_module
from operator import or_
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

from pydantic import Discriminator, Field, PrivateAttr, Tag

from tradearea.study.borrowing import MINUTES_PER_MILE, PUBLISHED, PUBLISHED_RADIUS, Lender
from tradearea.study.choice_rule import ChoiceRule, Unit
from tradearea.study.data import StudyData
from tradearea.study.household import HouseholdModel
from tradearea.study.merger import Merger
from tradearea.study.model import ModelKeys
from tradearea.study.price_regressions import PriceRegressions
from tradearea.study.revenue import RevenueModel
from tradearea.study.roads import Isochrones
from tradearea.study.scenarios import Scenario
from tradearea.study.sections import Fraction, Number, OnModel, Section
from tradearea.study.sites import Sites
from tradearea.study.trade_areas import TradeAreas
from tradearea.study.workers import Workers
from tradearea.subjects import SUBJECTS

Kind = TypeVar("Kind", bound=Section)


def _kind(model: object) -> str:
    return str(model.get("kind", "revenue") if isinstance(model, dict) else getattr(model, "kind", "revenue"))


def _keys_of(kind: str) -> type[ModelKeys]:
    """The class in `study/KIND.py` whose key `kind` is this."""
    members = vars(import_module(f"tradearea.study.{kind}")).values()
    classes = [each for each in members if isinstance(each, type(ModelKeys)) and issubclass(each, ModelKeys)]
    (keys,) = [each for each in classes if each.model_fields["kind"].default == kind]
    return keys


if TYPE_CHECKING:
    Model = ModelKeys
else:
    _KINDS = [Annotated[_keys_of(each.name), Tag(each.name)] for each in SUBJECTS if each.is_model]
    Model = Annotated[reduce(or_, _KINDS), Discriminator(_kind)]


class Competition(Section):
    price_sensitivity: Number | None = None
    min_diversion: Fraction = 0.01


class Study(StudyData):
    title: str | None = None
    distance_unit: Unit = "mi"
    memory_gb: Annotated[Number, Field(ge=0.25, le=1e6)] = 2.0
    schedule: str | None = None
    workers: Workers = Workers()
    models: dict[str, Model] = {}
    competition: Competition = Competition()
    mergers: dict[str, Merger] = {}
    scenarios: dict[str, Scenario] = {}
    sites: dict[str, Sites] = {}
    trade_areas: dict[str, TradeAreas] = {}
    isochrones: dict[str, Isochrones] = {}
    price_regressions: dict[str, PriceRegressions] = {}

    _folder: Path = PrivateAttr(default=Path())
    _sql: dict[str, str] = PrivateAttr(default={})

    @property
    def sql(self) -> dict[str, str]:
        """The text of each of the user's SQL models, by its path in the study."""
        return self._sql

    @property
    def folder(self) -> Path:
        return self._folder

    def models_of(self, kind: type[Kind]) -> dict[str, Kind]:
        return {name: model for name, model in self.models.items() if isinstance(model, kind)}

    @property
    def revenue_models(self) -> dict[str, RevenueModel]:
        return self.models_of(RevenueModel)

    @property
    def household_models(self) -> dict[str, HouseholdModel]:
        return self.models_of(HouseholdModel)

    def mergers_on(self, kind: type[Section]) -> dict[str, Merger]:
        models = self.models_of(kind)
        return {
            name: merger
            for name, merger in self.mergers.items()
            if models and self.model_of(merger) in models
        }

    @property
    def screens(self) -> dict[str, Merger]:
        """The mergers that are screened. Those on household models are simulated."""
        return self.mergers_on(RevenueModel)

    @property
    def on_models(self) -> dict[str, OnModel]:
        """The sections that ask something of a model, by their headings."""
        kinds = ("mergers", "scenarios", "sites", "trade_areas")
        return {f"[{kind}.{name}]": each for kind in kinds for name, each in getattr(self, kind).items()}

    def model_of(self, section: OnModel) -> str:
        return next(iter(self.models)) if section.model is None else section.model

    def rule_for(self, model: RevenueModel | None) -> ChoiceRule:
        """A model's own rule replaces the study's whole. Published parameters default to their paper's radius."""
        rule = (model and model.choice_sets) or self.choice_sets or ChoiceRule()
        if model and model.parameters == PUBLISHED and rule.radius is None and rule.nearest is None:
            minutes = PUBLISHED_RADIUS["mi"] * MINUTES_PER_MILE
            return rule.model_copy(
                update={"radius": minutes if rule.in_minutes else PUBLISHED_RADIUS[self.distance_unit]}
            )
        return rule

    def in_minutes(self, model: str) -> bool:
        """Whether the model's distances are drive times."""
        keys = self.models[model]
        rule = getattr(keys, "choice_sets", None) or self.choice_sets
        return bool(hasattr(keys, "choice_sets") and rule and rule.in_minutes)

    def area_unit(self, merger: Merger) -> str:
        """Areas are measured as their model's distances are or, with no model, as `[choice_sets]` says."""
        if self.models:
            return self.unit_of(self.model_of(merger))
        return "minutes" if self.choice_sets and self.choice_sets.in_minutes else self.distance_unit

    def unit_of(self, model: str) -> str:
        return "minutes" if self.in_minutes(model) else self.distance_unit

    @property
    def lenders(self) -> dict[str, Lender]:
        """By model, the other study that its parameters come from."""
        sources = {name: model.parameters for name, model in self.revenue_models.items()}
        return {name: source for name, source in sources.items() if isinstance(source, Lender)}
