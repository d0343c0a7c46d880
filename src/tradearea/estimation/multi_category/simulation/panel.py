"""Purchase lines from shoppers who follow the multi-category model."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tradearea.estimation.multi_category.parameters import Parameters, Variant
from tradearea.estimation.multi_category.sample import Choices, Sample
from tradearea.estimation.multi_category.shoppers import simulate_choices
from tradearea.estimation.multi_category.simulation.households import (
    Region,
    interactions_among,
    simulate_region,
    true_parameters,
)
from tradearea.estimation.multi_category.vector import Layout

# Each product group's price for a pack, at an index of 1.
_GROUPS = {"basic": 1.2, "finest": 2.9}
# Every visit buys a bag, so that a stop at which no category is bought still shows in the purchases.
_BAG, _BAG_PRICE = "bags", 0.1


@dataclass(frozen=True)
class CategoryPanel:
    region: Region
    products: pd.DataFrame
    purchases: pd.DataFrame
    # Every household in every week, with what it chose.
    sample: Sample
    variant: Variant
    parameters: Parameters

    @property
    def truth(self) -> pd.DataFrame:
        layout = Layout(self.sample, self.variant)
        return pd.DataFrame({"parameter": layout.names, "value": layout.pack(self.parameters).round(6)})


def simulate_category_panel(
    households: int = 1500,
    weeks: int = 10,
    nearest: int = 12,
    categories: int = 6,
    chains: int = 6,
    seed: int = 0,
) -> CategoryPanel:
    rng = np.random.default_rng(seed)
    region = simulate_region(households, max(6 * chains, households // 8), categories, chains, weeks, rng)
    sample = region.sample(np.tile(np.arange(weeks), (households, 1)), nearest)
    parameters = true_parameters(region, len(sample.time_terms), rng)
    variant = Variant(interactions_among(region.categories))
    choices = simulate_choices(sample, parameters, variant, seed)
    groups = [(f"{name}-{group}", name) for name in region.categories for group in _GROUPS] + [(_BAG, _BAG)]
    products = pd.DataFrame(
        [(group, group, name) for group, name in groups], columns=["product_id", "product_group", "category"]
    )
    purchases = _lines(region, sample, choices, rng)
    return CategoryPanel(region, products, purchases, replace(sample, observed=choices), variant, parameters)


def _lines(region: Region, sample: Sample, choices: Choices, rng: np.random.Generator) -> pd.DataFrame:
    day = rng.integers(7, size=sample.store.shape)

    def visits(i: np.ndarray, t: np.ndarray, j: np.ndarray) -> pd.DataFrame:
        dates = region.mondays[t] + pd.to_timedelta(day[i, t, j], unit="D")
        stores = sample.store_ids[sample.store[i, t, j]]
        return pd.DataFrame({"household_id": sample.household_ids[i], "date": dates, "store_id": stores})

    i, t, stop = np.nonzero(choices.stops >= 0)
    parts = [visits(i, t, choices.stops[i, t, stop]).assign(product_id=_BAG, quantity=1.0, spend=_BAG_PRICE)]
    i, t, k = np.nonzero(choices.place >= 0)
    j = choices.place[i, t, k]
    index, shares = sample.price[i, t, j, k], rng.dirichlet(np.full(len(_GROUPS), 4.0), len(i))
    for (group, pack_price), share in zip(_GROUPS.items(), shares.T, strict=True):
        spend = np.maximum(share * choices.quantity[i, t, k] * index * sample.spend_unit, 0.01).round(2)
        product = np.array([f"{name}-{group}" for name in region.categories])[k]
        packs = (spend / (pack_price * index)).round(5)
        parts.append(visits(i, t, j).assign(product_id=product, quantity=packs, spend=spend))
    return pd.concat(parts).sort_values(["date", "household_id", "store_id", "product_id"], ignore_index=True)
