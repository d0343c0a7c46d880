"""Every key of `tradearea.toml`."""

from datetime import date
from pathlib import Path
from typing import Annotated, Literal, TypeVar

from pydantic import BeforeValidator, Discriminator, Field, PrivateAttr, Tag, model_validator

from tradearea.study.basket import BasketModel
from tradearea.study.bootstrap import Bootstrap
from tradearea.study.borrowing import PUBLISHED, PUBLISHED_RADIUS, Lender, Parameters, misplaced_key
from tradearea.study.household import HouseholdModel
from tradearea.study.intervals import Intervals
from tradearea.study.multi_category import MultiCategoryModel
from tradearea.study.price_effects import PriceEffects
from tradearea.study.price_regressions import PriceRegressions
from tradearea.study.prices import PriceIndex
from tradearea.study.remedy import Remedy
from tradearea.study.scenarios import Scenario
from tradearea.study.sections import Count, Fraction, Number, OnModel, Positive, Section, Seed, as_list
from tradearea.study.shopping import Shopping
from tradearea.study.sites import Sites
from tradearea.study.store_choice import StoreChoiceModel
from tradearea.study.trade_areas import TradeAreas
from tradearea.study.validation import Validation
from tradearea.study.workers import Workers

Unit = Literal["mi", "km"]
Kind = TypeVar("Kind", bound=Section)
DEFAULT_NEAREST = 30


def _delimiter(value: object) -> object:
    value = "\t" if value in ("tab", "\\t") else value
    if not isinstance(value, str) or len(value) != 1 or not value.isascii() or value in '"\r\n':
        raise ValueError('it should be one character, such as ";", or "tab"')
    return value


class Source(Section):
    """Files, and how to read them."""

    path: Annotated[list[Annotated[str, Field(min_length=1)]], BeforeValidator(as_list), Field(min_length=1)]
    columns: dict[str, str] = {}
    missing: dict[str, Annotated[list[str | int | float], BeforeValidator(as_list)]] = {}
    types: dict[str, Literal["text", "number", "date", "boolean"]] = {}
    digits: dict[str, Annotated[Count, Field(le=64)]] = {}
    encoding: str | None = None
    delimiter: Annotated[str, BeforeValidator(_delimiter)] | None = None
    decimal: Literal[".", ","] | None = None
    date_format: str | None = None
    quoted: bool = True
    header_row: Count | None = None
    sheet: str | None = None
    crs: str | int | None = None


class Input(Source):
    join: Annotated[list[Source], BeforeValidator(as_list)] = []
    fill: dict[str, bool | int | float | str] = {}
    compute: dict[str, str] = {}
    where: str | None = None
    max_set_aside: Fraction = 1 / 3
    layout: Literal["nielsen"] | None = None
    keep_unknown: bool = False
    max_price_ratio: Annotated[float, Field(gt=1)] = 20.0


class ChoiceRule(Section):
    radius: Positive | None = None
    nearest: Count | None = None
    small_store_size: Positive | None = None
    open_on: date | None = None
    distances: Literal["table", "great_circle"] | None = None

    @property
    def most_stores(self) -> int | None:
        """How many stores a choice set holds at most; None for a radius alone."""
        return DEFAULT_NEAREST if self.nearest is None and self.radius is None else self.nearest

    def measured(self, has_table: bool) -> "ChoiceRule":
        """With `distances` saying which kind is used."""
        kind = "table" if has_table and self.distances != "great_circle" else "great_circle"
        return self.model_copy(update={"distances": kind})


class RevenueModel(Section):
    kind: Literal["revenue"] = "revenue"
    utility: str
    outside: str = ""
    nests: str | None = None
    min_chain_stores: Count = 1
    fixed: dict[str, Number] = {}
    period: int | date | str | None = None
    where: str | None = None
    choice_sets: ChoiceRule | None = None
    std_errors: Literal["robust", "classical", "clustered", "conley"] = "robust"
    cluster: str | None = None
    cutoff: Positive | None = None
    starts: Annotated[Count, Field(le=10_000)] = 1
    max_iterations: Count = 200
    large_move: Positive = 3.0
    error: Literal["log", "additive"] = "log"
    seed: Seed = 0
    bootstrap: Bootstrap | None = None
    validation: Validation | None = None
    intervals: Intervals | None = None
    parameters: Parameters | None = None
    formats: dict[str, str] = {}
    chains: dict[str, str] = {}
    income_deflator: Positive | None = None
    size_unit: Literal["sqft", "sqm"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _borrowing_needs_no_formula(cls, keys: object) -> object:
        return {"utility": ""} | keys if isinstance(keys, dict) and keys.get("parameters") else keys

    @model_validator(mode="after")
    def _keys_suit_parameters(self) -> "RevenueModel":
        defaults = {key: field.default for key, field in RevenueModel.model_fields.items()} | {"utility": ""}
        given = [key for key, default in defaults.items() if getattr(self, key) != default]
        if fault := misplaced_key(self.parameters, given):
            raise ValueError(fault)
        return self

    @model_validator(mode="after")
    def _errors_are_complete(self) -> "RevenueModel":
        for kind, key, example in (
            ("clustered", "cluster", 'a store column, as in  cluster = "county"'),
            ("conley", "cutoff", "the distance at which stores' errors are unrelated, as in  cutoff = 25"),
        ):
            if self.std_errors == kind and getattr(self, key) is None:
                raise ValueError(f'std_errors = "{kind}" needs {example}')
            if self.std_errors != kind and getattr(self, key) is not None:
                raise ValueError(f'{key} is read only with  std_errors = "{kind}". Set that, or remove {key}')
        return self

    @property
    def for_fit(self) -> "RevenueModel":
        """Without the keys that only later steps read, so that changing those refits nothing."""
        return self.model_copy(update={"bootstrap": None, "validation": None, "intervals": None})


def _kind(model: object) -> str:
    return str(model.get("kind", "revenue") if isinstance(model, dict) else getattr(model, "kind", "revenue"))


Model = Annotated[
    Annotated[RevenueModel, Tag("revenue")]
    | Annotated[StoreChoiceModel, Tag("store_choice")]
    | Annotated[MultiCategoryModel, Tag("multi_category")]
    | Annotated[BasketModel, Tag("basket")],
    Discriminator(_kind),
]


class Competition(Section):
    price_sensitivity: Number | None = None
    min_diversion: Fraction = 0.01


Points = Annotated[Number, Field(ge=0, le=10_000)]


class Thresholds(Section):
    presumed_hhi: Points | None = None
    presumed_delta: Points | None = None
    presumed_share: Fraction | None = None
    presumed_guppi: Fraction | None = None
    scrutiny_hhi: Points | None = None
    scrutiny_delta: Points | None = None
    scrutiny_guppi: Fraction | None = None


class Merger(OnModel, PriceEffects):
    parties: list[str] = []
    guidelines: Literal["us-2023", "us-2010", "custom"] = "us-2023"
    thresholds: Thresholds = Thresholds()
    margin: Annotated[Number, Field(gt=0, lt=1)] = 0.30
    compare_with: str | None = None
    remedy: Remedy | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> "Merger":
        changes = self.rebrand or self.sell or self.split or self.close or (self.parties and self.savings)
        if len(self.parties) < 2 and not changes:
            raise ValueError("parties must name two or more owners")
        if self.guidelines == "custom" and self.thresholds == Thresholds():
            raise ValueError('guidelines = "custom" needs thresholds, such as { presumed_delta = 150 }')
        return self


class Study(Section):
    title: str | None = None
    distance_unit: Unit = "mi"
    memory_gb: Annotated[Number, Field(ge=0.25, le=1e6)] = 2.0
    schedule: str | None = None
    workers: Workers = Workers()
    inputs: dict[str, Input] = {}
    choice_sets: ChoiceRule | None = None
    models: dict[str, Model] = {}
    competition: Competition = Competition()
    mergers: dict[str, Merger] = {}
    scenarios: dict[str, Scenario] = {}
    sites: dict[str, Sites] = {}
    trade_areas: dict[str, TradeAreas] = {}
    price_indices: dict[str, PriceIndex] = {}
    price_regressions: dict[str, PriceRegressions] = {}
    shopping: Shopping | None = None

    _folder: Path = PrivateAttr(default=Path())
    _sql: dict[str, str] = PrivateAttr(default={})

    @property
    def sql(self) -> dict[str, str]:
        """The text of each of the user's SQL models, by its path in the study."""
        return self._sql

    @property
    def folder(self) -> Path:
        return self._folder

    def lacks(self, *inputs: str, purpose: str = "") -> str | None:
        """The first of these that the study does not have, in words that follow the heading of what needs it."""
        absent = [name for name in inputs if name not in self.inputs]
        return f"needs [inputs.{absent[0]}]{purpose}. Add it, with a path." if absent else None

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
        return {name: merger for name, merger in self.mergers.items() if self.model_of(merger) in models}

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
            return rule.model_copy(update={"radius": PUBLISHED_RADIUS[self.distance_unit]})
        return rule

    @property
    def lenders(self) -> dict[str, Lender]:
        """By model, the other study that its parameters come from."""
        sources = {name: model.parameters for name, model in self.revenue_models.items()}
        return {name: source for name, source in sources.items() if isinstance(source, Lender)}
