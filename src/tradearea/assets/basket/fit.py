"""The steps of a basket model: its sample, its parameters, how well they fit, and each household's own."""

from tradearea.assets.basket.fitted import (
    basket_needs,
    options_of,
    read_fit,
    read_lists,
    sample_needs,
    state_of,
)
from tradearea.assets.basket.sample import inputs_of, sample_step
from tradearea.assets.household_models.fit import HouseholdFit, estimates_step
from tradearea.cython_ext import kernel_threads
from tradearea.estimation.basket.estimate import fit, fit_households
from tradearea.estimation.basket.pricing.demand import by_price
from tradearea.estimation.basket.results import CHECKS
from tradearea.estimation.price_indices.imputed import MOSTLY
from tradearea.study.basket import BasketModel, BasketPricing
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Step, owned_by
from tradearea.warehouse.tables import Tables


def basket_steps(study: Study) -> list[Step]:
    steps = []
    for name, model in study.models_of(BasketModel).items():
        steps += [
            sample_step(study, name, model),
            _estimates_step(study, name, model),
            _fit_step(study, name),
        ]
        steps += [_households_step(study, name)] * model.household_fit
    return steps


def _estimates_step(study: Study, name: str, model: BasketModel) -> Step:
    keys = model.model_dump(exclude={*BasketPricing.model_fields, "household_fit"})
    settings = {"model": keys | {"seed": model.seed if model.max_households else 0}}

    def run(tables: Tables) -> HouseholdFit:
        result = fit(
            read_lists(tables, name, model),
            options_of(model),
            model.fixed,
            model.max_iterations,
            tables.progress,
        )
        checks = result.checks().assign(method=result.method())
        warnings = [*result.warnings(), *_imputed(tables, name)]
        return HouseholdFit(result.estimates(), result.statistics(), checks, state_of(result), warnings)

    return estimates_step(
        study,
        name,
        "One row for each parameter of the basket model, by maximum likelihood.",
        run,
        needs=sample_needs(study, name),
        inputs=inputs_of(study, model),
        settings=settings,
        checks=CHECKS,
    )


def _imputed(tables: Tables, name: str) -> list[tuple[str, str]]:
    share = tables.value("select imputed_share from basket_samples where model = ?", name) or 0.0
    text = (
        f"{share:.0%} of the weekly prices are carried over from another week, so the response to price is poorly "
        "measured. Add a scanner input, or list products that sell more often."
    )
    return [("imputed_prices", text)] if share > MOSTLY else []


def _fit_step(study: Study, name: str) -> Step:
    def run(tables: Tables) -> None:
        fitted = read_fit(tables, study, name)
        with kernel_threads(study.workers.cores):
            found = by_price(fitted.sample, fitted.options, fitted.parameters, fitted.tastes)
        tables.write("basket_fit", found.assign(converged=fitted.converged))

    return Step(
        f"models/{name}/basket_fit",
        "demand",
        "One row for each product, chain and band of prices: observed and predicted demand.",
        run,
        owned_by(name, "basket_fit"),
        needs=basket_needs(study, name),
        section=f"[models.{name}]",
    )


def _households_step(study: Study, name: str) -> Step:
    def run(tables: Tables) -> dict[str, int]:
        fitted = read_fit(tables, study, name)
        with kernel_threads(study.workers.cores):
            found = fit_households(fitted.sample, fitted.options, fitted.parameters)
        tables.write("basket_households", found.assign(converged=fitted.converged))
        return {"households": len(found)}

    return Step(
        f"models/{name}/households",
        "demand",
        "One row for each household: its own price sensitivity and shopping cost.",
        run,
        owned_by(name, "basket_households"),
        needs=basket_needs(study, name),
        section=f"[models.{name}]",
    )
