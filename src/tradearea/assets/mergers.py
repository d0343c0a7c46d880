"""Each merger's screen."""

import pandas as pd

from tradearea.assets.competition import read_flows
from tradearea.competition.guidelines import PRESUMED, thresholds_of
from tradearea.competition.merger import Screen, cross_tabulate, find_parties, screen
from tradearea.competition.substitution import price_weights
from tradearea.study.schema import Merger, Study
from tradearea.warehouse.steps import Check, Output, Step
from tradearea.warehouse.tables import Tables

_TABLES = ("merger_tracts", "merger_stores", "mergers", "merger_comparison")


def merger_step(study: Study, name: str, merger: Merger) -> Step:
    model, other = study.model_of(merger), merger.compare_with
    slope = study.competition.price_sensitivity

    def run(tables: Tables) -> dict[str, int]:
        flows = read_flows(tables, model)
        parties = find_parties(flows.market.stores, merger.parties)
        found = screen(flows, parties, merger, price_weights(flows, slope))
        tables.write("merger_tracts", found.tracts)
        tables.write("merger_stores", found.stores)
        converged = flows.fitted.estimate.converged
        basis = {"converged": converged, "borrowed_from": flows.fitted.estimate.borrowed_from}
        tables.write("mergers", pd.DataFrame([_settings(merger, model, parties) | basis]))
        _caution(tables, found, converged, model)
        if other is not None:
            if not read_flows(tables, other).fitted.estimate.converged:
                tables.flag(
                    "model_converged",
                    f"The model {other} did not converge, so do not rely on the comparison.",
                )
            table = cross_tabulate(found, screen(read_flows(tables, other), parties, merger))
            tables.write("merger_comparison", table.assign(model=model, other_model=other))
        return {
            "tracts presumed": int((found.tracts["verdict"] == PRESUMED).sum()),
            "stores presumed": int((found.stores["verdict"] == PRESUMED).sum()),
        }

    return Step(
        f"mergers/{name}",
        "mergers",
        "One row for each tract in the overlap and each store of the parties, with its verdict.",
        run,
        tuple(Output(table, {"merger": name}) for table in _TABLES),
        needs=tuple(f"models/{each}/estimates" for each in dict.fromkeys((model, other or model))),
        settings=[merger.model_copy(update={"remedy": None}), model, slope],
        checks=(
            Check("model_converged", "The screen stands on a fit that converged."),
            Check("parties_overlap", "Some tract has two of the parties in its choice set."),
        ),
        section=f"[mergers.{name}]",
    )


def _settings(merger: Merger, model: str, parties: list[str]) -> dict[str, object]:
    amended = merger.guidelines != "custom" and merger.thresholds.model_dump(exclude_none=True)
    return {
        "model": model,
        "parties": parties,
        "guidelines": merger.guidelines + (", amended" if amended else ""),
        "margin": merger.margin,
        "compare_with": merger.compare_with,
        **thresholds_of(merger).model_dump(),
    }


def _caution(tables: Tables, found: Screen, converged: bool, model: str) -> None:
    if not converged:
        tables.flag("model_converged", f"The model {model} did not converge, so do not rely on this screen.")
    if found.tracts.empty:
        tables.flag(
            "parties_overlap", "No tract has two of the parties in its choice set, so nothing is flagged."
        )
