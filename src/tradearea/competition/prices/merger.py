"""A deal's margins, prices and losses."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tradearea.competition.deal import Deal
from tradearea.competition.flows import Flows
from tradearea.competition.prices.calibration import TOLERANCE, Calibration, calibrate
from tradearea.competition.prices.equilibrium import (
    Equilibrium,
    break_even_saving,
    equilibrium,
    neutral_savings,
    pricing_pressure,
)
from tradearea.competition.prices.known_margins import known_margins
from tradearea.competition.prices.spending import Spending
from tradearea.estimation.core.dot import dot
from tradearea.estimation.core.ratio import ratio
from tradearea.spatial.regions import regions
from tradearea.study.merger import Merger


@dataclass(frozen=True)
class MergerPrices:
    """Prices after a merger. Money is over the span of revenue.

    Attributes
    ----------
    summary : dict
        beta, the mean price changes, the shoppers' loss, and the break_even_saving that would cancel it.
    stores : DataFrame
        Each store's margin, price_change and pricing_pressure, and its revenue and profit before and after.
    tracts : DataFrame
        Each tract's price_change and cost_of_living. Both welfare_low and welfare_high are minus its loss.
    """

    summary: dict[str, Any]
    stores: pd.DataFrame
    tracts: pd.DataFrame


def of_parties(deal: Deal) -> np.ndarray:
    """The stores that `margin` describes: the parties whole, with any that a seller keeps."""
    return deal.merging | (deal.kept_by >= 0)


def calibrated(
    spending: Spending,
    deal: Deal,
    merger: Merger,
    start: np.ndarray | None = None,
    tolerance: float = TOLERANCE,
) -> Calibration:
    known = known_margins(spending.demand.market.stores, merger.known_margins)
    return calibrate(spending, deal.before, of_parties(deal), merger.margin, known, start, tolerance)


def after_deal(
    before: Calibration,
    deal: Deal,
    merger: Merger,
    start: np.ndarray | None = None,
    tolerance: float = TOLERANCE,
) -> Equilibrium:
    return equilibrium(
        before, deal.after, merger.savings * deal.merging, 0.0, start, tolerance, merger.max_evaluations
    )


def mean_change(found: Equilibrium, stores: np.ndarray) -> float:
    """The change in the prices of some stores, weighted by revenue before."""
    weight = found.before.revenue * stores
    return float(ratio(dot(weight, found.price_change), weight.sum()))


def merger_prices(
    flows: Flows, deal: Deal, merger: Merger, before: Calibration | None = None
) -> MergerPrices:
    before = before or calibrated(Spending.of(flows.fitted), deal, merger)
    found = after_deal(before, deal, merger)
    known = ~np.isnan(known_margins(flows.market.stores, merger.known_margins))
    stores, tracts = _stores(flows, deal, found, known), tract_losses(flows, found)
    parties = before.revenue * of_parties(deal)
    summary = {
        "beta": before.beta,
        "margin": float(dot(parties, before.margins) / parties.sum()),
        "n_known_margins": int(stores["margin_known"].sum()),
        "savings": merger.savings,
        "price_change": mean_change(found, flows.trading),
        "party_price_change": mean_change(found, deal.merging),
        "rival_price_change": mean_change(found, ~deal.merging),
        "spend": float(before.revenue.sum()),
        "loss": float(found.losses.sum()),
        "party_profit_change": float(
            dot(found.revenue * found.margins - before.revenue * before.margins, deal.merging)
        ),
        "break_even_saving": float(
            break_even_saving(found, deal.after, deal.merging, merger.max_evaluations)
        ),
    }
    return MergerPrices(summary, stores, tracts)


def _stores(flows: Flows, deal: Deal, found: Equilibrium, known: np.ndarray) -> pd.DataFrame:
    before, stores = found.before, flows.market.stores
    table = stores[["store_id", "chain", "owner"]].assign(
        chain_after=stores["chain"],
        owner_after=deal.owners[deal.after],
        is_party=deal.merging,
        margin=before.margins,
        margin_known=known,
        beta=before.betas,
        margin_after=found.margins,
        price_change=found.price_change,
        pricing_pressure=pricing_pressure(before, deal.after),
        neutral_saving=neutral_savings(before, deal.after),
        revenue_before=before.revenue,
        revenue_after=found.revenue,
        profit_before=before.revenue * before.margins,
        profit_after=found.revenue * found.margins,
    )
    return table[flows.trading].sort_values("store_id", ignore_index=True)


def tract_losses(flows: Flows, found: Equilibrium) -> pd.DataFrame:
    """For the tracts that have a store."""
    tracts = flows.market.tracts
    table = tracts[["tract_id"]].assign(
        region=regions(tracts, flows.market.stores),
        spend=flows.inside * flows.shares.budget,
        price_change=ratio(flows.by_tract @ found.price_change, flows.inside, 0.0),
        cost_of_living=found.cost_of_living + 0.0,
        welfare_low=0.0 - found.losses,
        welfare_high=0.0 - found.losses,
    )
    return table[flows.market.pairs.sizes > 0].sort_values("tract_id", ignore_index=True)
