"""The basket model's elasticities and stops, and its prices with and without a ban on selling below cost."""

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from tradearea.assets.basket.costs import CHAINS_KNOWN, pair_owners, read_costs
from tradearea.assets.basket.fitted import basket_needs, read_fit
from tradearea.assets.reliability import rests_on
from tradearea.estimation.basket.pricing.ban import simulate_ban
from tradearea.estimation.basket.pricing.demand import Demand, elasticities
from tradearea.estimation.basket.pricing.doubts import cost_doubts, search_doubts
from tradearea.estimation.basket.pricing.stops import stop_shares, stop_thresholds
from tradearea.study.basket import BasketModel
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Check, Step, owned_by
from tradearea.warehouse.tables import Tables

_SOLVED = Check("prices_converged", "The prices are an equilibrium, against large deviations too.")
_COSTS = Check("costs_plausible", "No cost is negative, no price is zero, and observed losses are explained.")
_IN_RANGE = Check("prices_in_range", "The equilibrium prices are within the range that was observed.")


def basket_demand_steps(study: Study) -> list[Step]:
    models = study.models_of(BasketModel)
    steps = [_demand_step(study, name) for name in models]
    return steps + [_ban_step(study, name, keys) for name, keys in models.items() if keys.equilibrium]


def _demand_step(study: Study, name: str) -> Step:
    def run(tables: Tables) -> None:
        demand, converged = _read(tables, study, name)
        with threadpool_limits(1, "blas"):
            _write_quantities(tables, demand, converged)
            _write_stops(tables, demand)

    return Step(
        f"models/{name}/demand",
        "competition",
        "Quantities, elasticities and consumer surplus at mean prices, and how many stops households make.",
        run,
        owned_by(
            name,
            *(f"basket_{each}" for each in ("demand", "quantities", "elasticities", "stops", "thresholds")),
        ),
        needs=basket_needs(study, name),
        checks=rests_on("its elasticities", name),
        section=f"[models.{name}]",
    )


def _ban_step(study: Study, name: str, keys: BasketModel) -> Step:
    has_costs, has_stores = "costs" in study.inputs, "stores" in study.inputs

    def run(tables: Tables) -> dict[str, object]:
        demand, converged = _read(tables, study, name)
        costs = read_costs(tables, demand.pairs) if has_costs else None
        owner = pair_owners(tables, demand.pairs) if has_stores else None
        with threadpool_limits(1, "blas"):
            ban = simulate_ban(demand, owner, costs, keys.max_evaluations, tables.progress)
        summary = ban.summary()
        tables.write("basket_equilibria", pd.DataFrame([summary | {"fit_converged": converged}]))
        tables.write("basket_prices", ban.prices())
        tables.flag(_SOLVED.name, *search_doubts(summary))
        tables.flag(_COSTS.name, *cost_doubts(summary))
        if n := summary["n_extrapolated"]:
            tables.flag(
                _IN_RANGE.name,
                f"For {n} of the {summary['n_prices']} pairs of product and chain, an equilibrium price is outside the "
                "range that was observed, so demand there is extrapolated. See basket_prices.",
            )
        return {key: summary[key] for key in ("n_below_cost", "status_before", "status_after")}

    return Step(
        f"models/{name}/ban",
        "competition",
        "Bertrand prices, profits and consumer surplus, with and without a ban on selling below cost.",
        run,
        owned_by(name, "basket_equilibria", "basket_prices"),
        needs=(*basket_needs(study, name), *("costs", "purchases") * has_costs, *("stores",) * has_stores),
        settings=[keys.max_evaluations, has_costs],
        checks=(*rests_on("its prices", name), _SOLVED, _COSTS, _IN_RANGE, *(CHAINS_KNOWN,) * has_costs),
        section=f"[models.{name}]",
    )


def _read(tables: Tables, study: Study, name: str) -> tuple[Demand, bool]:
    fit = read_fit(tables, study, name)
    return Demand(fit.sample, fit.options, fit.parameters, fit.tastes), fit.converged


def _write_quantities(tables: Tables, demand: Demand, converged: bool) -> None:
    prices = demand.mean_prices
    sales, every = demand.at(prices), elasticities(demand, prices)
    own = every["elasticity"].iloc[:: len(prices) + 1].reset_index(drop=True)
    row = {"spend": prices @ sales.quantities, "surplus": sales.surplus, "median_elasticity": own.median()}
    tables.write("basket_demand", pd.DataFrame([row | {"fit_converged": converged}]))
    tables.write(
        "basket_quantities", demand.pairs.assign(mean_price=prices, quantity=sales.quantities, elasticity=own)
    )
    tables.write("basket_elasticities", every)


def _write_stops(tables: Tables, demand: Demand) -> None:
    gains, implied = stop_thresholds(demand, demand.mean_prices)
    each = pd.DataFrame(gains, columns=["first_stop", "second_stop", "third_stop"])
    low, median, high = np.insert(each.quantile([0.25, 0.5, 0.75]).to_numpy(), 0, np.nan, axis=1)
    tables.write(
        "basket_stops",
        stop_shares(demand).assign(
            threshold=median, threshold_low=low, threshold_high=high, implied_shoppers=implied
        ),
    )
    cost = (demand.tastes.weight * demand.tastes.shopping_cost).sum(axis=1)
    tables.write("basket_thresholds", each.assign(household_id=demand.sample.households, shopping_cost=cost))
