"""Everything public documents its arguments and its result, in NumPy style."""

import ast
import dataclasses
import inspect
import re
import textwrap
import typing

import pytest

import tradearea
from tradearea.api import fitting, store_choice
from tradearea.api.deal import DEAL_KEYS
from tradearea.competition.remedies.package import Package
from tradearea.estimation.revenue.validation import Validated
from tradearea.study import borrowing
from tradearea.study.areas import AreaRule
from tradearea.study.intervals import Intervals
from tradearea.study.merger import FOR_PRICES, Merger
from tradearea.study.price_effects import PriceEffects
from tradearea.study.remedy import Remedy
from tradearea.study.revenue import Bootstrap, RevenueModel, Validation
from tradearea.study.roads import ROAD_INPUT_KEYS
from tradearea.study.scenarios import Scenario
from tradearea.study.sites import Sites
from tradearea.study.store_choice import StoreChoiceModel, StoreDemand
from tradearea.study.trade_areas import TradeAreas


def keys(*sections, but=()):
    """Less those that mean something only in a study file."""
    in_studies = {"kind", "model", "large_move", "compare_with", "remedy", "sensitivity"}
    return {key for section in sections for key in section.model_fields} - in_studies - set(but)


SCREEN = keys(Merger, but=PriceEffects.model_fields)
NOT_BORROWED = {*fitting._STUDY_KEYS, *borrowing._FORMULAS, *borrowing._ESTIMATION}
# The keys that each function's **settings takes.
SETTINGS = {
    "fit": keys(RevenueModel, but={*fitting._STUDY_KEYS, *borrowing._ONLY_BORROWED}),
    "borrow": keys(RevenueModel, but=NOT_BORROWED) | {*fitting._RULE, "workers"},
    "compare": set(),
    "read_roads": set(ROAD_INPUT_KEYS) - {"path", "max_set_aside"},
    "screen_areas": keys(AreaRule, but={"sales", "times"}) | {"bought", "market", "guidelines", "thresholds"},
    "fit_store_choice": keys(StoreChoiceModel, but=store_choice._STUDY_KEYS),
    "RevenueFit.bootstrap": keys(Bootstrap),
    "RevenueFit.intervals": keys(Intervals) | SCREEN - {"areas"} | set(FOR_PRICES),
    "RevenueFit.merger": SCREEN | set(FOR_PRICES),
    "RevenueFit.remedy": keys(Remedy) | SCREEN | set(FOR_PRICES),
    "remedy_areas": keys(Remedy, AreaRule, but=("clears", "max_price_rise", "sales", "times"))
    | set(DEAL_KEYS),
    "RevenueFit.sensitivity": SCREEN | set(FOR_PRICES),
    "RevenueFit.sites": keys(Sites),
    "RevenueFit.trade_areas": keys(TradeAreas),
    "RevenueFit.validate": keys(Validation),
    "RevenueFit.what_if": keys(Scenario),
    "StoreChoiceFit.elasticities": keys(StoreDemand),
    "StoreChoiceFit.margins": keys(StoreDemand),
    "StoreChoiceFit.merger": keys(StoreDemand, PriceEffects),
}


def is_ours(thing):
    return (getattr(thing, "__module__", None) or "").startswith("tradearea")


def public(name, thing):
    """The thing, its members, and the classes that they return."""
    yield name, thing
    if inspect.isclass(thing):
        for key, member in inspect.getmembers(thing):
            if not key.startswith("_") and is_ours(getattr(member, "fget", member)):
                yield from public(f"{name}.{key}", member)
    elif inspect.isfunction(thing):
        result = thing.__annotations__["return"]
        result = {"Package": Package, "Validated": Validated}.get(result, result)
        if is_ours(result) and not typing.get_origin(result):
            yield from public(result.__name__, result)


PUBLIC = dict(pair for name in tradearea.__all__ for pair in public(name, getattr(tradearea, name)))


def described(thing, heading):
    """The names in a section of its docstring that have a description beneath them."""
    section = re.search(rf"^{heading}\n-+\n(.*?)(\n\n|\Z)", inspect.getdoc(thing), re.M | re.S)
    entries = re.findall(r"^(\S.*)\n    \S", section[1], re.M) if section else []
    return {name.lstrip("*") for entry in entries for name in entry.split(" : ")[0].split(", ")}


def attributes(cls):
    if dataclasses.is_dataclass(cls):
        return {field.name for field in dataclasses.fields(cls)}
    if hasattr(cls, "model_fields"):
        return set(cls.model_fields)
    nodes = ast.walk(ast.parse(textwrap.dedent(inspect.getsource(cls))))
    stored = [node for node in nodes if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)]
    return {node.attr for node in stored if ast.unparse(node.value) == "self" and node.attr[0] != "_"}


def test_the_search_reaches_methods_and_their_results():
    assert {*SETTINGS, "Package", "Validated", "Ranking.shortlist", "Comparison.table"} <= PUBLIC.keys()


@pytest.mark.parametrize("name", PUBLIC)
def test_it_is_documented(name):
    thing = PUBLIC[name]
    assert thing.__doc__
    if inspect.isclass(thing):
        assert described(thing, "Attributes") == attributes(thing)
    elif inspect.isfunction(thing):
        arguments = inspect.signature(thing).parameters.keys() - {"self"}
        assert described(thing, "Parameters") == arguments
        assert described(thing, "Returns")
        settings = SETTINGS[name] - arguments if inspect.getfullargspec(thing).varkw else set()
        assert described(thing, "Other Parameters") == settings
