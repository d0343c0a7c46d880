"""A basket model's sample and its households' tastes, as a run prints them."""

from tradearea.assets.basket import results as basket_models
from tradearea.cli.basis import on_model
from tradearea.cli.console import figure, print_table
from tradearea.study.basket import BasketModel
from tradearea.study.schema import Study
from tradearea.warehouse.connection import Connection


def print_basket(db: Connection, study: Study) -> None:
    for name, model in study.models_of(BasketModel).items():
        print(f"\nHow households differ, {on_model(db, name)}\n")
        spreads = basket_models.spreads(db, name, model.distribution)
        rows = basket_models.percentiles(db, name, spreads, model.household_fit)
        print_table(
            ["percentile", *(f"{100 * level:.0f}th" for level in basket_models.LEVELS)],
            [(label, *map(figure, values)) for label, values in rows],
            [False, True, True, True],
        )
        print()
        if cost := basket_models.cost_of_a_stop(spreads):
            print(f"At the median of each, a stop is as costly as spending {cost:,.2f} more.")
        if model.household_fit:
            print(basket_models.households_in_words(db, name))
