"""The store choice model on the whole map: demand, costs and mergers."""

from collections.abc import Mapping

import pandas as pd

from tradearea.assets.reliability import rests_on
from tradearea.assets.roads.network import network_for
from tradearea.assets.store_choice.fit import choice_rule, read_prices, read_tastes, stores_for
from tradearea.estimation.store_choice.pricing.deal import Proposal
from tradearea.estimation.store_choice.pricing.distances import distances
from tradearea.estimation.store_choice.pricing.elasticities import elasticities
from tradearea.estimation.store_choice.pricing.margins import margins
from tradearea.estimation.store_choice.pricing.merger import simulate_merger
from tradearea.estimation.store_choice.pricing.supply import recover_costs
from tradearea.estimation.store_choice.pricing.territory import Territory, territory
from tradearea.study.merger import Merger
from tradearea.study.schema import Study
from tradearea.study.store_choice import StoreChoiceModel, StoreDemand
from tradearea.warehouse.steps import Check, Output, Step, owned_by
from tradearea.warehouse.tables import Tables

_SOUND = (
    Check("cheaper_preferred", "The figures stand on a fit in which households prefer cheaper stores."),
    Check("budgets_given", "The figures stand on budgets that are given, or estimated free of bias."),
    Check("costs_positive", "No marginal cost is negative."),
    Check("margins_positive", "No marginal cost is above its price."),
    Check("quantities_positive", "The model's quantity is positive on every trip."),
    Check("spending_within_budget", "The model spends no more than the budget on any trip."),
)
_COMPLETE = (
    Check("every_household_counted", "Every household has a fitted type, a tract and a store."),
    Check(
        "every_chain_priced",
        "Every chain has a price in the period, for each region and type that it serves.",
    ),
)
_SOLVED = (
    Check("prices_converged", "The new prices are an equilibrium."),
    Check("welfare_bounds_hold", "Shoppers see no change but in prices."),
)
_MERGER_TABLES = {
    "merger_prices": "prices",
    "merger_owners": "owners",
    "merger_store_prices": "stores",
    "merger_welfare": "welfare",
    "merger_tract_welfare": "tracts",
}


def store_demand_steps(study: Study) -> list[Step]:
    if "tract_households" not in study.inputs:
        return []
    return [_demand_step(study, name) for name in study.models_of(StoreChoiceModel)] + [
        _merger_step(study, name, merger) for name, merger in study.mergers_on(StoreChoiceModel).items()
    ]


def _demand_step(study: Study, name: str) -> Step:
    def run(tables: Tables) -> dict[str, int]:
        land = _read_territory(tables, study, name)
        found, slopes = margins(recover_costs(land, land.settings.pricing)), elasticities(land)
        tables.write("demand_summary", found.summary)
        tables.write("chain_margins", found.chains)
        tables.write("store_profits", found.stores)
        tables.write("demand_elasticities", slopes.own)
        tables.write("price_elasticities", slopes.price)
        tables.write("choice_set_distances", distances(land))
        _warn(tables, found.warnings)
        return {"tracts": len(land.market.tracts), "stores": len(found.stores)}

    return Step(
        f"models/{name}/demand",
        "competition",
        "Elasticities, marginal costs and margins by chain, and profit by store, over the whole map.",
        run,
        owned_by(
            name,
            "demand_summary",
            "chain_margins",
            "store_profits",
            "demand_elasticities",
            "price_elasticities",
            "choice_set_distances",
        ),
        needs=_needs(name),
        settings=_settings(study, name),
        checks=(*rests_on("these figures", name), *_COMPLETE, *_SOUND),
        section=f"[models.{name}]",
    )


def _merger_step(study: Study, name: str, merger: Merger) -> Step:
    model = study.model_of(merger)
    baseline, instead_of = _leading_to(study, merger.baseline), _leading_to(study, merger.instead_of)

    def run(tables: Tables) -> dict[str, object]:
        land = _read_territory(tables, study, model)
        supply = recover_costs(land, merger.pricing or land.settings.pricing)
        found = simulate_merger(supply, merger.parties, merger, baseline, instead_of)
        named = {"model": model, "baseline": merger.baseline, "instead_of": merger.instead_of}
        tables.write("merger_simulations", pd.DataFrame([found.summary | named]))
        for table, part in _MERGER_TABLES.items():
            tables.write(table, getattr(found, part))
        _warn(tables, found.warnings)
        return {key: found.summary[key] for key in ("converged", "evaluations")}

    return Step(
        f"mergers/{name}",
        "mergers",
        "New prices and profits by chain, owner and store, and welfare bounds by region, type and tract.",
        run,
        tuple(Output(table, {"merger": name}) for table in ("merger_simulations", *_MERGER_TABLES)),
        needs=_needs(model),
        settings=[merger, *(each.terms for each in baseline + instead_of), model, *_settings(study, model)],
        checks=(*rests_on("these figures", model), *_SOUND, *_SOLVED, _COMPLETE[1]),
        section=f"[mergers.{name}]",
    )


def _leading_to(study: Study, name: str | None) -> list[Proposal]:
    """A merger's baselines, the earliest first, and then the merger."""
    if name is None:
        return []
    merger = study.mergers[name]
    return [*_leading_to(study, merger.baseline), Proposal(merger.parties, merger)]


def _needs(model: str) -> tuple[str, ...]:
    return f"models/{model}/estimates", "stores", "tracts", "tract_households"


def _keys(study: Study, model: str) -> StoreDemand:
    return StoreDemand(**study.models[model].model_dump(include=set(StoreDemand.model_fields)))


def _settings(study: Study, model: str) -> list[object]:
    return [_keys(study, model), choice_rule(study, model), study.distance_unit]


def _read_territory(tables: Tables, study: Study, model: str) -> Territory:
    def load() -> Territory:
        return territory(
            read_tastes(tables, model),
            stores_for(tables, study, model),
            tables.read("from tracts order by tract_id"),
            tables.read("select tract_id, household_type, households from tract_households order by all"),
            read_prices(tables, study, model),
            choice_rule(study, model),
            study.distance_unit,
            _keys(study, model),
            network_for(tables, study, choice_rule(study, model)),
        )

    return tables.remember("territory", model, load)


def _warn(tables: Tables, warnings: Mapping[str, list[str]]) -> None:
    for check, messages in warnings.items():
        # `rests_on` reports a fit that did not converge.
        if messages and check != "model_converged":
            tables.warn(check, *messages)
