"""The basket model's elasticities and stops, and its prices with and without a ban on selling below cost."""

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from tradearea.assets.basket.fitted import Fitted, basket_needs, read_fit
from tradearea.assets.household_models.owners import read_owners
from tradearea.assets.reliability import rests_on
from tradearea.cython_ext import kernel_threads
from tradearea.estimation.basket.panel import Panel
from tradearea.estimation.basket.pricing.ban import Ban, pair_costs, simulate_ban
from tradearea.estimation.basket.pricing.demand import Demand, at_mean_prices, invented_substitution
from tradearea.estimation.basket.pricing.intervals import ban_intervals, resampled
from tradearea.estimation.basket.pricing.stops import stop_tables
from tradearea.estimation.basket.warnings import (
    cost_warnings,
    draw_warnings,
    range_warnings,
    search_warnings,
    substitution_warnings,
)
from tradearea.study.basket import BasketModel
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Check, Step, owned_by
from tradearea.warehouse.tables import Tables

_SOLVED = Check("prices_converged", "The prices are an equilibrium, against large deviations too.")
_COSTS = Check("costs_plausible", "No cost is negative, no price is zero, and observed losses are explained.")
_CHAINS_KNOWN = Check("cost_chains_known", "Every chain in the listed products' costs is known.")
_IN_RANGE = Check("prices_in_range", "The equilibrium prices are within the range that was observed.")
_DRAWS = Check("draws_converged", "Prices were found for nearly all of the resamples behind the intervals.")
_SUBSTITUTION = Check(
    "substitution_real", "The weights on baskets add little to the elasticities between chains."
)


def basket_demand_steps(study: Study) -> list[Step]:
    models = study.models_of(BasketModel)
    steps = [_demand_step(study, name) for name in models]
    return steps + [_ban_step(study, name, keys) for name, keys in models.items() if keys.equilibrium]


def _demand_step(study: Study, name: str) -> Step:
    def run(tables: Tables) -> None:
        demand, fit = _read(tables, study, name)
        with threadpool_limits(1, "blas"), kernel_threads(study.workers.cores):
            invented = invented_substitution(demand)
            row, quantities, elasticities = at_mean_prices(demand)
            stops, thresholds = stop_tables(demand)
        row |= {"invented_elasticity": invented.abs().max(), "fit_converged": fit.converged}
        tables.write("basket_demand", pd.DataFrame([row]))
        tables.warn(_SUBSTITUTION.name, *substitution_warnings(row, fit.options.bought_only))
        tables.write("basket_quantities", quantities)
        tables.write("basket_elasticities", elasticities)
        tables.write("basket_stops", stops)
        tables.write("basket_thresholds", thresholds)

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
        checks=(*rests_on("its elasticities", name), _SUBSTITUTION),
        section=f"[models.{name}]",
    )


def _ban_step(study: Study, name: str, keys: BasketModel) -> Step:
    has_costs, has_stores = "costs" in study.inputs, "stores" in study.inputs

    def run(tables: Tables) -> dict[str, object]:
        demand, fit = _read(tables, study, name)
        costs = _read_costs(tables, demand.pairs) if has_costs else None
        owner = _read_owners(tables, demand.pairs) if has_stores else None
        with threadpool_limits(1, "blas"), kernel_threads(study.workers.cores):
            ban = simulate_ban(demand, owner, costs, keys.max_evaluations, tables.progress)
            summary, prices = _with_intervals(tables, ban, fit, keys)
        tables.write("basket_equilibria", pd.DataFrame([summary | {"fit_converged": fit.converged}]))
        tables.write("basket_prices", prices)
        tables.warn(_DRAWS.name, *draw_warnings(summary))
        tables.warn(_SOLVED.name, *search_warnings(summary))
        tables.warn(_COSTS.name, *cost_warnings(summary))
        tables.warn(_IN_RANGE.name, *range_warnings(summary))
        return {key: summary[key] for key in ("n_below_cost", "status_before", "status_after")}

    return Step(
        f"models/{name}/ban",
        "competition",
        "Bertrand prices, profits and consumer surplus, with and without a ban on selling below cost.",
        run,
        owned_by(name, "basket_equilibria", "basket_prices"),
        needs=(*basket_needs(study, name), *("costs", "purchases") * has_costs, *("stores",) * has_stores),
        settings=[keys.max_evaluations, has_costs, keys.ban_draws, keys.ban_level, keys.seed],
        checks=(
            *rests_on("its prices", name),
            _SOLVED,
            _DRAWS,
            _COSTS,
            _IN_RANGE,
            *(_CHAINS_KNOWN,) * has_costs,
        ),
        section=f"[models.{name}]",
    )


def _with_intervals(
    tables: Tables, ban: Ban, fit: Fitted, keys: BasketModel
) -> tuple[dict[str, object], pd.DataFrame]:
    """There are none around estimates or prices that did not converge."""
    if not (keys.ban_draws and fit.sampling and ban.free.solved.converged and ban.banned.solved.converged):
        return ban.summary() | {"n_draws": 0}, ban.prices()
    stack = Panel(fit.lists, fit.options) if keys.stack else None
    draws = resampled(
        ban.demand, Panel(fit.sample, fit.options), fit.sampling, keys.ban_draws, keys.seed, stack
    )
    found = ban_intervals(ban, draws, keys.ban_level, tables.progress)
    return ban.summary() | found.summary, ban.prices().join(found.prices)


def _read(tables: Tables, study: Study, name: str) -> tuple[Demand, Fitted]:
    fit = read_fit(tables, study, name)
    return Demand(fit.sample, fit.options, fit.parameters, fit.tastes), fit


def _read_costs(tables: Tables, pairs: pd.DataFrame) -> np.ndarray:
    rows = tables.read(
        "from costs where list_contains(?, product_id) order by source_file, source_row",
        pairs["product_id"].unique().tolist(),
    )
    chains = tables.read("select distinct chain from purchases")["chain"]
    files = tables.read("select distinct source_file from raw_costs order by all")["source_file"]
    costs, warnings = pair_costs(pairs, rows, chains, files)
    tables.warn(_CHAINS_KNOWN.name, *warnings)
    return costs


def _read_owners(tables: Tables, pairs: pd.DataFrame) -> np.ndarray:
    """A chain with no store in the stores is its own owner."""
    chains = sorted(set(pairs["chain"]) & set(tables.read("select distinct chain from stores")["chain"]))
    owners = dict(zip(chains, read_owners(tables, chains), strict=True))
    return np.array([owners.get(chain, chain) for chain in pairs["chain"]])
