"""How sure the figures are."""

import pandas as pd

from tradearea.assets.mergers.deal import read_deal
from tradearea.assets.reliability import rests_on
from tradearea.assets.revenue.competition import read_flows
from tradearea.competition.intervals import intervals
from tradearea.study.intervals import Intervals
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Adjustment, Check, Step, owned_by
from tradearea.warehouse.tables import Tables

_TABLES = (
    "intervals",
    "chain_diversion_intervals",
    "owner_diversion_intervals",
    "merger_tract_intervals",
    "merger_store_intervals",
    "merger_certainty",
)
_OF_PRICES = {
    "merger_price_intervals": "totals",
    "merger_store_price_intervals": "stores",
    "merger_tract_loss_intervals": "tracts",
}
_CERTAINTY = """
select $1 as merger, 'UNIT' as unit, count(*) filter (verdict <> 'no_concern') as n_flagged,
    count(*) filter (chance_flagged >= $2) as n_sure,
    count(*) filter (chance_flagged < $2 and 1 - chance_flagged >= $2) as n_clear,
    count(*) - n_sure - n_clear as n_doubtful
from merger_UNIT_intervals where merger = $1 and model = $3
"""
_NEW_MARGIN = """
update merger_store_intervals
set guppi = diversion * $2, guppi_lower = diversion_lower * $2, guppi_upper = diversion_upper * $2 where merger = $1
"""
_RELIABLE = Check("intervals_reliable", "The draws come from a fit that determines every parameter.")


def interval_steps(study: Study) -> list[Step]:
    return [
        _step(study, name, model.intervals) for name, model in study.revenue_models.items() if model.intervals
    ]


def _step(study: Study, name: str, settings: Intervals) -> Step:
    seed = study.revenue_models[name].seed
    mergers = {
        key: merger.screened for key, merger in study.screens.items() if study.model_of(merger) == name
    }

    def draw(tables: Tables) -> dict[str, object]:
        flows = read_flows(tables, name)
        deals = {
            key: (read_deal(tables, each, flows.market.stores, flows.market.tracts), each)
            for key, each in mergers.items()
        }
        found = intervals(flows, settings, deals, seed, study.workers, tables.progress)
        drawn = settings.model_dump(exclude={"linearise"})
        tables.write(
            "intervals",
            pd.DataFrame(
                [
                    drawn
                    | {"seed": seed, "linearised": found.linearised, "n_rough": found.n_rough}
                    | flows.fitted.estimate.basis()
                ]
            ),
        )
        tables.write("chain_diversion_intervals", found.chains)
        tables.write("owner_diversion_intervals", found.owners)
        for key, screen in found.mergers.items():
            tables.write("merger_tract_intervals", screen.tracts.assign(merger=key))
            tables.write("merger_store_intervals", screen.stores.assign(merger=key))
            for unit in ("tract", "store"):
                tables.insert(
                    "merger_certainty", _CERTAINTY.replace("UNIT", unit), key, settings.level - 1e-9, name
                )
        for key, prices in found.prices.items():
            for table, part in _OF_PRICES.items():
                tables.write(table, getattr(prices, part).assign(merger=key))
        for message in found.warnings:
            tables.warn(_RELIABLE.name, message)
        return drawn

    def adjust(tables: Tables) -> None:
        for key, each in mergers.items():
            tables.rows(_NEW_MARGIN, key, each.margin)

    return Step(
        f"models/{name}/intervals",
        "competition",
        "Intervals for diversion and for each merger's figures, from draws of the parameters.",
        draw,
        owned_by(name, *_TABLES, *(_OF_PRICES if any(each.prices for each in mergers.values()) else ())),
        needs=(f"models/{name}/estimates", *(f"mergers/{key}" for key in mergers)),
        settings=[settings, seed, list(mergers), list(mergers.values())],
        adjustment=Adjustment(
            [settings, seed, {key: each.but_for_margin for key, each in mergers.items()}], adjust
        ),
        checks=(*rests_on("its intervals", name), _RELIABLE),
        expressions=tuple(each.market for each in mergers.values()),
        section=f"[models.{name}]",
    )
