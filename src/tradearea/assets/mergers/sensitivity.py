"""Each merger under its other settings."""

from tradearea.assets.mergers.areas import read_places
from tradearea.assets.mergers.deal import read_deal
from tradearea.assets.reliability import rests_on
from tradearea.assets.revenue.backtest import tested_model
from tradearea.assets.revenue.markets import CLOSED_LEFT_OUT
from tradearea.assets.roads.network import area_measure
from tradearea.competition.sensitivity import Solved, compared, in_setting, outcome
from tradearea.study.merger import Merger
from tradearea.study.roads import ROADS
from tradearea.study.schema import Study
from tradearea.study.sensitivity import BASE, settings_of
from tradearea.warehouse.steps import Check, Output, Step
from tradearea.warehouse.tables import Tables

_TABLES = ("merger_sensitivity", "merger_sensitivity_stores", "merger_sensitivity_verdicts")
_SOUND = Check("settings_are_sound", "No other setting gives a warning that the merger's own does not.")


def sensitivity_steps(study: Study) -> list[Step]:
    return [_step(study, name, merger) for name, merger in study.mergers.items() if merger.sensitivity]


def _step(study: Study, name: str, merger: Merger) -> Step:
    settings = settings_of(merger)
    model_of = {key: study.model_of(each) if study.models else None for key, each in settings.items()}
    models = list(dict.fromkeys(model_of.values()))

    def run(tables: Tables) -> dict[str, int]:
        outcomes = {}
        for model in models:
            stores, tracts, flows = read_places(tables, study, model)
            solved = Solved()
            for key in (key for key in settings if model_of[key] == model):
                tables.progress(key)
                with in_setting(key):
                    deal = read_deal(tables, settings[key], stores, tracts)
                    measure = area_measure(tables, study, settings[key])
                    outcomes[key] = outcome(stores, flows, deal, settings[key], measure, solved)
                for message in outcomes[key].warnings:
                    if message not in outcomes[BASE].warnings:
                        tables.warn(_SOUND.name, f'Under "{key}": {message}')
        found = compared({key: outcomes[key] for key in settings})
        totals = found.totals.assign(model=list(model_of.values()), position=range(len(settings)))
        for table, frame in zip(_TABLES, (totals, found.stores, found.verdicts), strict=True):
            tables.write(table, frame)
        return {"stores flagged under all": int((found.stores["flagged"] == "all").sum())}

    return Step(
        f"sensitivity/{name}",
        "mergers",
        "One row for each setting of the merger, with its totals, and for each store, with how often it is flagged.",
        run,
        tuple(Output(table, {"merger": name}) for table in _TABLES),
        needs=tuple(step for model in models if model for step in tested_model(study, model))
        or ("stores", *[ROADS] * (study.area_unit(merger) == "minutes")),
        settings=[list(settings), list(settings.values()), models, study.distance_unit, study.choice_sets],
        checks=(*(rests_on("its sensitivity", *models) if study.models else (CLOSED_LEFT_OUT,)), _SOUND),
        expressions=tuple(each.market for each in settings.values()),
        section=f"[mergers.{name}]",
    )
