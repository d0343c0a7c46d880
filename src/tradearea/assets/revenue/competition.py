"""Each model's elasticities, diversion and concentration."""

import re

from tradearea.assets.revenue.fit import read_fitted
from tradearea.assets.revenue.loans import with_formulas
from tradearea.competition import concentration
from tradearea.competition.elasticities import Elasticities
from tradearea.competition.flows import Flows
from tradearea.competition.groups import Groups
from tradearea.competition.substitution import Substitution, diversion, labelled, price_weights
from tradearea.names import column_name
from tradearea.study.revenue import RevenueModel
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Check, Step, owned_by
from tradearea.warehouse.tables import Tables

_COLUMN_OF = {"chain": "chain", "owner": "owner", "store": "store_id"}


def read_flows(tables: Tables, model: str) -> Flows:
    return tables.remember("flows", model, lambda: Flows(read_fitted(tables, model)))


def competition_steps(study: Study, name: str) -> list[Step]:
    settings = study.competition

    def hidden(_: object = None) -> str | None:
        return _hidden_income(study, with_formulas(study, study.revenue_models[name]))

    def substitution(tables: Tables) -> None:
        flows = read_flows(tables, name)
        elasticities = Elasticities(flows)
        weight = price_weights(flows, settings.price_sensitivity)

        def measures(*columns: str, smallest: float = 0.0) -> tuple:
            tables.progress(" by ".join(columns))
            groups = Groups.by(flows.market, *columns)
            plain = Substitution(flows, groups)
            return groups, elasticities.table(plain), diversion(plain, weight, smallest)

        for level, column in _COLUMN_OF.items():
            groups, own, cross = measures(
                column, smallest=settings.min_diversion if level == "store" else 0.0
            )
            tables.write(f"{level}_elasticities", own)
            tables.write(f"{level}_diversion", labelled(cross, groups, {level: column}))
        if "region" not in flows.market.tracts and "region" not in flows.market.stores:
            return
        for level in ("chain", "owner", "region"):
            groups, own, cross = measures(*dict.fromkeys(("region", level)))
            own = own.assign(level=level, name=own[level]).drop(columns=["chain", "owner"], errors="ignore")
            tables.write("region_elasticities", own)
            cross = labelled(cross, groups, {"region": "region", "name": level})
            tables.write("region_diversion", cross[cross["diversion"] > 0].assign(level=level))

    def hhi(tables: Tables) -> None:
        flows = read_flows(tables, name)
        tables.write("tract_concentration", concentration.by_tract(flows))
        tables.write("store_concentration", concentration.by_store(flows))
        tables.write("region_concentration", concentration.by_region(flows))

    levels = (*_COLUMN_OF, "region")
    return [
        Step(
            f"models/{name}/substitution",
            "competition",
            "Elasticities and diversion for stores, chains, owners and regions.",
            substitution,
            owned_by(
                name, *(f"{level}_{table}" for level in levels for table in ("diversion", "elasticities"))
            ),
            needs=(f"models/{name}/estimates",),
            settings=lambda: [settings, hidden()],
            checks=(Check("income_is_visible", "The formulas hold income only by that name.", hidden),),
            section=f"[models.{name}]",
        ),
        Step(
            f"models/{name}/concentration",
            "competition",
            "The HHI for each tract, store and region.",
            hhi,
            owned_by(name, "tract_concentration", "store_concentration", "region_concentration"),
            needs=(f"models/{name}/estimates",),
            section=f"[models.{name}]",
        ),
    ]


def _hidden_income(study: Study, model: RevenueModel) -> str | None:
    """A column computed from income in SQL is data to the formula, so its part of the elasticity is missed."""
    used = re.findall(r"\w+", f"{model.utility} {model.outside}".casefold())
    derived = {"income"}
    for column, text in study.inputs["tracts"].compute.items():
        if column == "income" or derived.isdisjoint(re.findall(r"\w+", text.casefold())):
            continue
        derived.add(column_name(column))
        if column_name(column) in used:
            return (
                f"{column} is computed from income, and income elasticities hold it fixed. To have it count, "
                "write the transform in the formula, as in log(income) or I(log(income)**2)."
            )
    return None
