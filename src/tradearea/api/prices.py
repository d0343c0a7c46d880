"""A screen's prices, from the arguments of a call."""

from dataclasses import replace

from tradearea.competition.areas import StoreAreas
from tradearea.competition.deal import Deal
from tradearea.competition.flows import Flows
from tradearea.competition.merger import Screen
from tradearea.competition.prices.merger import calibrated, merger_prices
from tradearea.competition.prices.monopolist import monopolist_test
from tradearea.competition.prices.spending import Spending
from tradearea.errors import InputError
from tradearea.spatial.store_distances import Measure
from tradearea.study.merger import Merger


def checked_screen(merger: Merger) -> Merger:
    if fault := merger.screen_fault("this is a revenue model"):
        raise InputError(f"The merger {fault}".replace(" prices = true ,", "prices=True,"))
    return merger


def with_prices(
    found: Screen, flows: Flows, deal: Deal, merger: Merger, areas: StoreAreas | None, unit: Measure
) -> Screen:
    before = calibrated(Spending.of(flows.fitted), deal, merger)
    if areas and found.areas is not None:
        found = replace(
            found, areas=found.areas.assign(**monopolist_test(before, flows, areas, deal.in_market, unit))
        )
    return replace(found, prices=merger_prices(flows, deal, merger, before))
