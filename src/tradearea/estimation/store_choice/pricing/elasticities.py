"""Chains' elasticities: of total demand, and averaged over tracts by their households."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradearea.estimation.core.ratio import ratio
from tradearea.estimation.store_choice.pricing.demand import Links, TypeDemand
from tradearea.estimation.store_choice.pricing.territory import ALL, Territory

_OWN = ["income_elasticity", "size_elasticity", "distance_elasticity"]


@dataclass(frozen=True)
class Elasticities:
    """The chains' elasticities.

    Attributes
    ----------
    own : DataFrame
        For each type, measure and chain: in its own price, size and distance, and in households' budgets.
    price : DataFrame
        For each type, measure and pair of chains: of `chain` in the price of `price_of`.
    """

    own: pd.DataFrame
    price: pd.DataFrame


def elasticities(land: Territory) -> Elasticities:
    line, chains = pd.factorize(land.outlets["chain"], sort=True)
    links = Links(land.pairs, line, np.zeros(len(chains), int))
    target, sums = links.target(), {}
    for kind, prices in land.prices.items():
        demand = TypeDemand.of(land, kind)
        spend, slope = demand.spending(prices, links)
        others, households = demand.sensitivities(prices, links), demand.households[links.tract]
        # In one tract a chain has one price, so its quantity and its revenue have the same elasticities, but for 1.
        price = np.empty(len(spend))
        price[links.pair_entry] = prices[land.pairs.store]
        # Shares that have underflowed have no meaningful derivative.
        per_spend = np.where(spend > 1e-250, ratio(np.ones(len(spend)), spend, 0.0), 0.0)
        for measure, scale in (("total", 1 / price), ("averaged", per_spend)):
            parts = (
                links.total(spend * scale, households),
                np.array([links.total(each * scale, households) for each in others.T]),
                links.matrix(slope * scale[target], households),
            )
            sums[kind, measure] = parts
            so_far = sums.get(("", measure))
            sums["", measure] = (
                parts if so_far is None else tuple(a + b for a, b in zip(so_far, parts, strict=True))
            )
    own, cross = [], []
    for (kind, measure), (weight, others, matrix) in sorted(sums.items()):
        labels, cells = {"household_type": kind or ALL, "measure": measure}, matrix.tocoo()
        values = ratio(matrix.diagonal(), weight) - 1, *(ratio(each, weight) for each in others)
        own.append(
            pd.DataFrame(
                labels | dict(zip(["chain", "price_elasticity", *_OWN], (chains, *values), strict=True))
            )
        )
        elasticity = ratio(cells.data, weight[cells.col]) - (cells.row == cells.col)
        cross.append(
            pd.DataFrame(
                labels | {"chain": chains[cells.col], "price_of": chains[cells.row], "elasticity": elasticity}
            )
        )
    return Elasticities(
        pd.concat(own).dropna().reset_index(drop=True), pd.concat(cross).dropna().reset_index(drop=True)
    )
