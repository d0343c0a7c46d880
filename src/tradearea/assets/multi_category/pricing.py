"""The multi-category model's elasticities, margins and equilibrium prices."""

from dataclasses import replace

import pandas as pd

from tradearea.assets.multi_category.fitted import read_model
from tradearea.assets.multi_category.sample import read_pricing_week
from tradearea.assets.reliability import rests_on
from tradearea.cython_ext import kernel_threads
from tradearea.estimation.multi_category.chain_groups import find_groups
from tradearea.estimation.multi_category.model import CategoryModel
from tradearea.estimation.multi_category.pricing.bounds import check_bounds, margin_tests
from tradearea.estimation.multi_category.pricing.equilibria import NewPrices, new_prices
from tradearea.estimation.multi_category.pricing.power import market_power
from tradearea.estimation.multi_category.pricing.warnings import cost_warnings, margin_warnings
from tradearea.study.merger import Merger
from tradearea.study.multi_category import CategoryPricing, MultiCategoryModel
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Check, Output, Step, owned_by
from tradearea.warehouse.tables import Tables

_COSTS = Check("costs_positive", "No marginal cost is negative.")
_DRAWS = Check("draws_usable", "Every draw of the parameters gives margins.")
_BUYERS = Check("enough_buyers", "Every chain's category has enough simulated buyers.")
_BASKET = Check("whole_basket", "Borrowed parameters are used with all of their categories.")
_SOLVED = Check("prices_converged", "The new prices are an equilibrium.")
_MARGIN_TABLES = ("pricing", "elasticities", "semi_elasticities", "margins", "margin_tests", "measures")


def category_pricing_steps(study: Study) -> list[Step]:
    models = study.models_of(MultiCategoryModel)
    steps = [_margins_step(study, name, keys) for name, keys in models.items()]
    steps += [_prices_step(study, name, keys, None, None) for name, keys in models.items()]
    for name, merger in study.mergers_on(MultiCategoryModel).items():
        steps.append(
            _prices_step(study, study.model_of(merger), models[study.model_of(merger)], name, merger)
        )
    return steps


def _margins_step(study: Study, name: str, keys: MultiCategoryModel) -> Step:
    def run(tables: Tables) -> dict[str, float]:
        model = _priced(tables, study, name, keys)
        check_bounds(keys.margin_bounds, model.sample.categories)
        with kernel_threads(study.workers.cores):
            found = market_power(
                model.demand(keys),
                model.owners,
                model.drawn(keys),
                keys.margin_level,
                tables.progress,
                groups=find_groups("chain_groups", keys.chain_groups, model.sample.chains),
                fixed_draws=keys.shopper_derivatives == "fixed_draws",
            )
        row = found.headline
        tables.write("category_pricing", pd.DataFrame([row | _basis(model) | {"level": keys.margin_level}]))
        tables.write("category_elasticities", found.elasticities)
        tables.write("category_semi_elasticities", found.semi_elasticities)
        if keys.margin_bounds:
            tables.write("category_margin_tests", margin_tests(found.measures, keys.margin_bounds))
        tables.write("category_margins", found.margins)
        tables.write("category_measures", found.measures)
        for check, messages in margin_warnings(model, row).items():
            tables.warn(check, *messages)
        return {"mean_margin": float(row["mean_margin"])}

    return Step(
        f"models/{name}/margins",
        "competition",
        "Elasticities, margins and externalities by chain and category, and the part that each type of shopper plays.",
        run,
        owned_by(name, *(f"category_{table}" for table in _MARGIN_TABLES)),
        needs=_needs(study, name, keys),
        settings=[
            keys.seed,
            keys.model_dump(mode="json", include=set(CategoryPricing.model_fields) - {"population_means"}),
        ],
        checks=(*rests_on("its margins", name), _COSTS, _DRAWS, _BUYERS, _BASKET),
        section=f"[models.{name}]",
    )


def _prices_step(
    study: Study, name: str, keys: MultiCategoryModel, label: str | None, merger: Merger | None
) -> Step:
    """Prices after the merger or, with none, under independent sellers."""

    def solve(tables: Tables, model: CategoryModel) -> NewPrices:
        demand = model.demand(keys)
        if merger is None:
            return new_prices(demand, model.owners, "independent", progress=tables.progress)
        terms = merger.parties, merger.savings, merger.max_evaluations
        return new_prices(demand, model.owners, "supermarket", *terms, progress=tables.progress)

    def run(tables: Tables) -> dict[str, object]:
        model = _priced(tables, study, name, keys)
        with kernel_threads(study.workers.cores):
            found = solve(tables, model)
        tables.write("category_equilibria", pd.DataFrame([found.summary | _basis(model)]))
        tables.write("category_prices", found.prices)
        if merger:
            tables.warn(_COSTS.name, *cost_warnings(found.summary))
        if not found.summary["converged"]:
            tables.warn(
                _SOLVED.name,
                f"Prices {'after the merger' if merger else 'under independent sellers'} did not converge: a "
                f"first-order condition is out by {found.summary['residual']:.2%} of its price. Do not rely on them. "
                f"Raise {'max_evaluations, or ' if merger else ''}pricing_draws under [models.{name}].",
            )
        return {key: found.summary[key] for key in ("converged", "evaluations")}

    return Step(
        f"mergers/{label}" if merger else f"models/{name}/independent_sellers",
        "mergers" if merger else "competition",
        "New prices, profits and consumer surplus, by chain and category.",
        run,
        tuple(
            Output(table, {"model": name, "merger": label})
            for table in ("category_equilibria", "category_prices")
        ),
        needs=_needs(study, name, keys),
        settings=[name, keys.pricing_draws, keys.seed, str(keys.pricing_week), merger],
        checks=(*rests_on("these prices", name), _COSTS, _SOLVED) if merger else (_SOLVED,),
        section=f"[mergers.{label}]" if merger else f"[models.{name}]",
    )


def _priced(tables: Tables, study: Study, name: str, keys: MultiCategoryModel) -> CategoryModel:
    model = read_model(tables, study, name)
    if keys.pricing_week is None:
        return model
    return replace(model, sample=read_pricing_week(tables, study, name, keys.pricing_week))


def _needs(study: Study, name: str, keys: MultiCategoryModel) -> tuple[str, ...]:
    week = ("shopping/choice_sets", f"price_indices/{keys.index_in(study)}") if keys.pricing_week else ()
    return (f"models/{name}/estimates", "stores", *week)


def _basis(model: CategoryModel) -> dict[str, object]:
    return {"fit_converged": model.converged, "borrowed_from": model.borrowed_from}
