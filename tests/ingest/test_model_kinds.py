"""A new kind of model needs only its keys and its subject, and refuses what it does not answer."""

import runpy
import sys
from types import SimpleNamespace
from typing import Literal

import pytest

from tradearea import InputError, subjects
from tradearea.study import loading, schema
from tradearea.study.household import HouseholdModel
from tradearea.study.merger import Merger
from tradearea.study.references import check_references

INPUTS = {name: {"path": f"{name}.csv"} for name in ("stores", "tracts")}
MODELS = {"new": {"kind": "gravity", "decay": 3}, "old": {"utility": "distance"}}
PARTIES = {"parties": ["A", "B"]}


class GravityModel(HouseholdModel):
    kind: Literal["gravity"] = "gravity"
    decay: int = 2


@pytest.fixture
def load(monkeypatch):
    monkeypatch.setitem(sys.modules, "tradearea.study.gravity", SimpleNamespace(GravityModel=GravityModel))
    monkeypatch.setattr(
        subjects, "SUBJECTS", (*subjects.SUBJECTS, subjects.Subject("gravity", is_model=True))
    )
    # A second copy of the schema, so that other tests keep the real one.
    with_gravity = runpy.run_path(schema.__file__)["Study"]

    def load(**sections):
        study = loading.validated(with_gravity, {"inputs": INPUTS, "models": MODELS} | sections)
        check_references(study)
        return study

    return load


def test_a_listed_kind_is_read_with_its_own_keys(load):
    assert load().models["new"] == GravityModel(decay=3)
    with pytest.raises(InputError, match='Did you mean "decay"'):
        load(models={"new": {"kind": "gravity", "decai": 3}})
    with pytest.raises(InputError, match='Did you mean "gravity"'):
        load(models={"new": {"kind": "gravit"}})


@pytest.mark.parametrize(
    ("section", "keys", "refusal"),
    [
        ("mergers", PARTIES | {"model": "new"}, 'screens or simulates mergers, .* kind "gravity"'),
        ("mergers", PARTIES | {"model": "old", "compare_with": "new"}, "compared only with a revenue model"),
        ("scenarios", {"model": "new", "close": ["1"]}, "needs a revenue model"),
        ("trade_areas", {"model": "new"}, "needs a revenue model"),
    ],
)
def test_a_new_kind_refuses_every_question(load, section, keys, refusal):
    with pytest.raises(InputError, match=rf"\[{section}.x\] .*{refusal}"):
        load(**{section: {"x": keys}})


def test_a_kind_takes_mergers_once_it_says_so(load, monkeypatch):
    monkeypatch.setattr(GravityModel, "merger_fault", lambda *_: None)
    assert load(mergers={"x": PARTIES | {"model": "new"}}).mergers["x"] == Merger(**PARTIES, model="new")
