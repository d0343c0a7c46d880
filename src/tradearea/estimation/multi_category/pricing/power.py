"""A model's elasticities, margins and externalities as tables, with intervals from draws of its parameters."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradearea.errors import InputError
from tradearea.estimation.core.draws import Tails
from tradearea.estimation.multi_category.demand import SHOPPER_TYPES, Demand, Response
from tradearea.estimation.multi_category.parameters import Parameters
from tradearea.estimation.multi_category.pricing.conduct import CONDUCTS
from tradearea.estimation.multi_category.pricing.measures import STATISTICS, Measure, measures, summaries
from tradearea.estimation.multi_category.sample import Sample

ALL = "(all)"
CONDUCT_OF = {f"{each}_margin": each for each in CONDUCTS}
# With fewer simulated buyers than this, a product's figures depend much on the draws of taste.
FEW_BUYERS = 40


@dataclass(frozen=True)
class MarketPower:
    elasticities: pd.DataFrame
    semi_elasticities: pd.DataFrame
    margins: pd.DataFrame
    # Every measure, by product and in summary.
    measures: pd.DataFrame
    # The row of this model in a comparison of several.
    headline: dict[str, float]


def products(sample: Sample) -> pd.DataFrame:
    index = pd.MultiIndex.from_product([sample.chains, sample.categories], names=["chain", "category"])
    return index.to_frame(index=False)


def market_power(
    demand: Demand,
    owners: Sequence[str],
    drawn: Sequence[Parameters | None] = (),
    level: float = 0.95,
    progress: Callable[[str], None] = lambda message: None,
    groups: Mapping[str, Sequence[int]] | None = None,
    fixed_draws: bool = False,
) -> MarketPower:
    """`owners` is by chain. A draw that is None, or that no costs fit, counts as beyond both ends of an interval.

    `groups` has positions among the chains. With `fixed_draws`, the derivatives of the number of shoppers leave out
    those who drop a category or move it to their other store.
    """
    sample, response, groups = (
        demand.sample,
        demand.respond(shoppers=not fixed_draws, held=True),
        groups or {},
    )

    def measured(demand: Demand, response: Response) -> tuple[list[Measure], np.ndarray]:
        counts = demand.at_fixed_draws().respond(shoppers=True) if fixed_draws else response
        found, shape = measures(response, owners, counts), demand.parameters.xi.shape
        values, revenue = (
            np.array(list(found.values())).reshape(-1, *shape),
            response.spend.sum(axis=0).reshape(shape),
        )
        return list(found), np.r_[values.ravel(), summaries(values, revenue, groups.values()).ravel()]

    def at_draw(other: Demand) -> np.ndarray | None:
        try:
            return measured(other, other.respond(shoppers=not fixed_draws))[1]
        except InputError:
            return None

    if not response.sold.any():
        raise InputError(
            "Demand does not respond to price at these parameters, so no margin explains the prices charged. "
            "Check the price index, and any fixed value of alpha and alpha_income."
        )
    keys, values = measured(demand, response)
    table = _labels(sample, keys, list(groups)).assign(value=values, low=np.nan, high=np.nan)
    n_failed = 0
    if len(drawn):
        tails = Tails(len(table), len(drawn), level)
        for number, parameters in enumerate(drawn, 1):
            progress(f"margins at draw {number} of {len(drawn)}")
            figures = None if parameters is None else at_draw(demand.at(parameters))
            n_failed += figures is None
            tails.add([np.full(len(table), np.nan) if figures is None else figures])
        table["low"], table["high"] = (np.where(np.isfinite(end), end, np.nan) for end in tails.ends())
    table = table[table["value"].notna()]
    margins = _margins(table, response, sample, owners)
    buyers = response.shoppers.sum(axis=0) * len(sample.household_ids) * demand.draws
    margins = margins.merge(products(sample).assign(simulated_buyers=buyers))
    negative = (margins["cost"] < 0).groupby(margins["conduct"]).sum()
    spend = response.spend.sum(axis=1)
    headline = _headline(table) | {
        "one_stop_share": spend[SHOPPER_TYPES["one_stop"]].sum() / spend.sum(),
        "n_prices": response.sold.sum(),
        "n_thin": (buyers[response.sold] < FEW_BUYERS).sum(),
        "n_negative_costs": negative["supermarket"],
        "n_negative_independent": negative["independent"],
        "n_costs_above_price": (margins["margin"][margins["conduct"] == "supermarket"] < 0).sum(),
        "n_draws": len(drawn),
        "n_failed_draws": n_failed,
    }
    return MarketPower(
        elasticities(response, sample), semi_elasticities(response, sample), margins, table, headline
    )


def elasticities(response: Response, sample: Sample) -> pd.DataFrame:
    sold = np.flatnonzero(response.sold)
    demanded, priced = (each.ravel() for each in np.meshgrid(sold, sold, indexing="ij"))
    names, scale = products(sample), response.prices[priced] / response.quantity.sum(axis=0)[demanded]
    return (
        names.iloc[demanded]
        .reset_index(drop=True)
        .assign(
            price_chain=names["chain"].to_numpy()[priced],
            price_category=names["category"].to_numpy()[priced],
            elasticity=response.slopes.sum(axis=0)[priced, demanded] * scale,
            conditional_elasticity=response.held_slopes[priced, demanded] * scale,
        )
    )


def semi_elasticities(response: Response, sample: Sample) -> pd.DataFrame:
    """Between chains and between products: slides 24 and 25 of Smith and Thomassen (2011)."""
    by_chain = np.repeat(np.eye(len(sample.chains)), len(sample.categories), axis=1)
    chains, parts = pd.DataFrame({"chain": sample.chains, "category": ALL}), []
    for names, sums in ((chains, by_chain), (products(sample), np.eye(len(response.sold)))):
        sold = sums @ response.sold > 0
        names, sums = names[sold], sums[sold]
        values = sums @ response.slopes.sum(axis=0) @ sums.T / (sums @ response.quantity.sum(axis=0))
        parts.append(
            names.add_prefix("price_").merge(names, how="cross").assign(semi_elasticity=values.ravel())
        )
    return pd.concat(parts, ignore_index=True)


def _labels(sample: Sample, keys: list[Measure], named: list[str]) -> pd.DataFrame:
    """What each figure is: those by product, and then the `summaries`."""
    kinds = pd.DataFrame(keys, columns=["measure", "shopper_type"])
    across = [(chains, name) for chains in [ALL, *named] for name in [*sample.categories, ALL]]
    groups = pd.DataFrame(
        [*((chain, ALL) for chain in sample.chains), *across], columns=["chain", "category"]
    )
    statistics = pd.DataFrame({"statistic": STATISTICS})
    return pd.concat(
        [
            kinds.merge(products(sample), how="cross").assign(statistic="value"),
            statistics.merge(kinds, how="cross").merge(groups, how="cross"),
        ],
        ignore_index=True,
    )


def _margins(table: pd.DataFrame, response: Response, sample: Sample, owners: Sequence[str]) -> pd.DataFrame:
    sales = products(sample).assign(
        owner=np.repeat(owners, len(sample.categories)),
        price=response.prices,
        revenue=response.spend.sum(axis=0),
    )
    conduct = table["measure"].map(CONDUCT_OF)
    cells = table.assign(conduct=conduct)[conduct.notna() & (table["statistic"] == "value")]
    margins = cells[["conduct", "chain", "category", "value", "low", "high"]].merge(sales)
    return margins.rename(columns={"value": "margin"}).assign(cost=margins["price"] * (1 - margins["value"]))


def _headline(table: pd.DataFrame) -> dict[str, float]:
    overall = table[(table["chain"] == ALL) & (table["category"] == ALL)]
    value = overall.set_index(["measure", "shopper_type", "statistic"])["value"].to_dict()
    keys = {
        "mean_margin": ("supermarket_margin", "all", "mean"),
        "mean_independent_margin": ("independent_margin", "all", "mean"),
        "median_margin": ("supermarket_margin", "all", "median"),
        "median_externality": ("externality", "all", "median"),
        "one_stop_effect": ("profit_effect", "one_stop", "median"),
        "one_stop_negative": ("profit_effect", "one_stop", "share_negative"),
        "two_stop_effect": ("profit_effect", "two_stop", "median"),
    }
    return {name: value.get(key, np.nan) for name, key in keys.items()}
