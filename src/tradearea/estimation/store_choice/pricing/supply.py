"""The prices that owners set, and the marginal costs that make the observed ones their best."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from tradearea.errors import InputError
from tradearea.estimation.core.bertrand import Demand, marginal_costs
from tradearea.estimation.store_choice.pricing.demand import Links, TypeDemand
from tradearea.estimation.store_choice.pricing.territory import Territory
from tradearea.spatial.choice_sets import ChoiceSets
from tradearea.study.price_effects import Pricing

# What the outlets that share one price have in common.
LINE_KEYS = {"regional": ["chain", "owner", "region"], "national": ["chain", "owner"], "store": ["store"]}


class PriceLines:
    """The unknown of a line is a factor on its outlets' base prices, so its cost is a fraction of those."""

    def __init__(self, pairs: ChoiceSets, outlets: pd.DataFrame, keys: list[str]) -> None:
        self.line = outlets.groupby(keys, dropna=False).ngroup().to_numpy()
        self.owner = np.empty(self.line.max() + 1, int)
        self.owner[self.line] = pd.factorize(outlets["owner"])[0]
        self.links = Links(pairs, self.line, self.owner)

    def demand(self, shoppers: TypeDemand, base: np.ndarray) -> Demand:
        return partial(self._demand, shoppers, base, shoppers.households[self.links.tract])

    def _demand(
        self, shoppers: TypeDemand, base: np.ndarray, households: np.ndarray, factors: np.ndarray
    ) -> tuple[np.ndarray, sparse.csr_array]:
        if not (factors > 0).all():
            return np.full(len(factors), np.nan), sparse.csr_array((len(factors), len(factors)))
        spend, slope = shoppers.spending(base * factors[self.line], self.links)
        revenue, inverse = self.links.total(spend, households), sparse.diags_array(1 / factors)
        in_logs = self.links.matrix(slope, households) - sparse.diags_array(revenue)
        return revenue / factors, inverse @ in_logs @ inverse


@dataclass(frozen=True)
class Supply:
    land: Territory
    pricing: Pricing
    line: np.ndarray
    # By type, for each line: cost over price. NaN if the line sells nothing to the type.
    cost_ratio: dict[str, np.ndarray]


def recover_costs(land: Territory, pricing: Pricing) -> Supply:
    lines, ratios = PriceLines(land.pairs, land.outlets, LINE_KEYS[pricing]), {}
    ones = np.ones(len(lines.owner))
    for kind, prices in land.prices.items():
        quantities, slopes = lines.demand(TypeDemand.of(land, kind), prices)(ones)
        if not np.isfinite(quantities).all() or not quantities.any():
            raise InputError(
                f'The estimates for the household type "{kind}" predict no finite, positive spending, so no cost '
                "can be found. Check the fit, and that size is in the units that it was fitted on."
            )
        ratios[kind] = marginal_costs(ones, quantities, slopes, lines.owner)
    return Supply(land, pricing, lines.line, ratios)
