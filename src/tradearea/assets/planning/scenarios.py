"""Each scenario's revenues."""

from tradearea.assets.planning.setting import planning_step
from tradearea.competition.planning.setting import Setting
from tradearea.competition.planning.what_if import WhatIf, what_if
from tradearea.study.scenarios import Scenario
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Output, Step
from tradearea.warehouse.tables import Tables

_PARTS = ("stores", "chains", "owners", "assumptions")


def scenario_steps(study: Study) -> list[Step]:
    return [_step(study, name, scenario) for name, scenario in study.scenarios.items()]


def _step(study: Study, name: str, scenario: Scenario) -> Step:
    def work(tables: Tables, setting: Setting) -> tuple[WhatIf, dict[str, object]]:
        found = what_if(setting, scenario)
        for part in _PARTS:
            tables.write(f"scenario_{part}", getattr(found, part))
        actions = found.stores["action"].dropna()
        verbs = ("opened", "closed", "resized", "rebranded")
        return found, {f"n_{verb}": int(actions.str.contains(verb).sum()) for verb in verbs}

    tables = ("scenarios", *(f"scenario_{part}" for part in _PARTS))
    about = "One row for each store, chain and owner, with its revenue before and after the changes."
    outputs = tuple(Output(table, {"scenario": name}) for table in tables)
    return planning_step(study, ("scenarios", name), scenario, about, outputs, work)
