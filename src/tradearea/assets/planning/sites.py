"""Each search for a new store's site."""

from tradearea.assets.planning.setting import planning_step
from tradearea.competition.planning.setting import Setting
from tradearea.competition.planning.sites import Ranking, rank_sites
from tradearea.study.schema import Study
from tradearea.study.sites import Sites
from tradearea.warehouse.steps import Output, Step
from tradearea.warehouse.tables import Tables


def site_steps(study: Study) -> list[Step]:
    return [_step(study, name, wanted) for name, wanted in study.sites.items()]


def _step(study: Study, name: str, wanted: Sites) -> Step:
    def work(tables: Tables, setting: Setting) -> tuple[Ranking, dict[str, object]]:
        found = rank_sites(setting, wanted)
        tables.write("sites", found.cells)
        tables.write("site_assumptions", found.assumptions)
        store = found.assumptions.set_index("attribute")["value"]
        resolution = None if wanted.cells else wanted.resolution
        row = {"chain": store["chain"], "owner": store["owner"], "regions": wanted.region}
        return found, row | {"resolution": resolution, "n_cells": len(found.cells)}

    about = "One row for each H3 cell, with a new store's revenue there and what it takes from its own owner."
    outputs = tuple(Output(table, {"name": name}) for table in ("site_searches", "sites", "site_assumptions"))
    return planning_step(study, ("sites", name), wanted, about, outputs, work)
