"""The keys of a model of the kind `revenue`."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidatorFunctionWrapHandler, model_validator

from tradearea.study.backtest import Backtest, Period
from tradearea.study.borrowing import Parameters, misplaced_key
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.data import StudyData
from tradearea.study.intervals import Intervals
from tradearea.study.merger import Merger
from tradearea.study.model import ModelKeys
from tradearea.study.sections import Count, Number, Positive, Section, Seed, as_list

# Cells of about 1,800 square kilometres, wider than most catchments.
_BLOCK_RESOLUTION = 4


class Bootstrap(Section):
    method: Literal["wild", "block"] = "wild"
    draws: Annotated[int, Field(ge=2, le=100_000, strict=True)] = 200
    resolution: Annotated[int, Field(ge=0, le=15, strict=True)] | None = None
    level: Annotated[Number, Field(gt=0, lt=1)] = 0.95

    @property
    def block_resolution(self) -> int | None:
        """The H3 resolution of the cells whose stores are drawn together; None if each store is on its own."""
        return _BLOCK_RESOLUTION if self.resolution is None and self.method == "block" else self.resolution


class Validation(Section):
    folds: Annotated[int, Field(ge=2, le=1000, strict=True)] = 5
    # Of the H3 blocks. Chosen from the data unless given.
    resolution: Annotated[int, Field(ge=0, le=15, strict=True)] | None = None

    @model_validator(mode="wrap")
    @classmethod
    def _on_or_off(cls, value: Any, check: ValidatorFunctionWrapHandler) -> Any:
        return None if value is False else check({} if value is True else value)


def _several(periods: object) -> object:
    if periods != "all" and not (isinstance(periods, list) and len(periods) > 1):
        raise ValueError(
            'it should list two or more periods, as in  [2018, 2019], or be "all". For one, set period'
        )
    labels = list(map(str, periods)) if isinstance(periods, list) else []
    if twice := [label for label in labels if labels.count(label) > 1]:
        raise ValueError(f"it names {twice[0]} twice, so the periods overlap")
    return periods


class RevenueModel(ModelKeys):
    kind: Literal["revenue"] = "revenue"
    utility: str
    outside: str = ""
    nests: str | None = None
    min_chain_stores: Count = 1
    fixed: dict[str, Number] = {}
    period: Period | None = None
    periods: Annotated[list[Period] | Literal["all"], BeforeValidator(_several)] | None = None
    link_stores: bool | None = None
    # None: only if the model has periods.
    match_revenues: bool | None = None
    backtest: Annotated[list[Backtest], BeforeValidator(as_list)] | None = None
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

    @model_validator(mode="after")
    def _keys_suit_periods(self) -> "RevenueModel":
        refused = {
            "period": self.period is not None,
            "starts": self.starts > 1,
            'error = "additive"': self.error == "additive",
            'std_errors = "classical"': self.std_errors == "classical",
            "bootstrap": self.bootstrap,
            "validation": self.validation,
        }
        if self.periods and (keys := [key for key, is_set in refused.items() if is_set]):
            raise ValueError(
                f"{keys[0]} is for a fit to one period, and this model has periods. Remove one of them"
            )
        tests = [(str(each.start), str(each.end)) for each in self.backtest or []]
        if twice := [test for test in tests if tests.count(test) > 1]:
            raise ValueError(f"backtest has {' to '.join(twice[0])} twice")
        return self

    @property
    def matches(self) -> bool:
        return bool(self.periods) if self.match_revenues is None else self.match_revenues

    @property
    def for_fit(self) -> "RevenueModel":
        """Without the keys that only later steps read, so that changing those refits nothing."""
        return self.model_copy(
            update={"bootstrap": None, "validation": None, "intervals": None, "backtest": None}
        )

    def required_inputs(self, name: str, study: StudyData) -> dict[str, list[str]]:
        rule = self.choice_sets or study.choice_sets or ChoiceRule()
        table = ["distances"] if rule.distances == "table" else []
        return {f"[models.{name}]": ["stores", "tracts"], 'distances = "table"': table}

    def merger_fault(self, name: str, merger: Merger, study: StudyData) -> str | None:
        return merger.screen_fault(self.described(name))

    def planning_fault(self, name: str) -> str | None:
        return None

    def comparison_fault(self, name: str) -> str | None:
        return None
