"""A model's elasticities, margins and externalities as tables, with intervals from draws of its parameters."""

from collections.abc import Callable, Sequence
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
# With fewer simulated buyers than this, a product's figures depend much on the draws of taste.
FEW_BUYERS = 40


@dataclass(frozen=True)
class MarketPower:
    elasticities: pd.DataFrame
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
) -> MarketPower:
    """`owners` is by chain. A draw that is None, or that no costs fit, counts as beyond both ends of an interval."""
    sample, response = demand.sample, demand.respond(shoppers=True, held=True)
    if not response.sold.any():
        raise InputError(
            "Demand does not respond to price at these parameters, so no margin explains the prices charged. "
            "Check the price index, and any fixed value of alpha and alpha_income."
        )
    found = measures(response, owners)
    table = _labels(sample, list(found)).assign(
        value=_figures(found, response, sample), low=np.nan, high=np.nan
    )
    n_failed = 0
    if len(drawn):
        tails = Tails(len(table), len(drawn), level)
        for number, parameters in enumerate(drawn, 1):
            progress(f"margins at draw {number} of {len(drawn)}")
            figures = None if parameters is None else _at_draw(demand, parameters, owners)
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
    return MarketPower(elasticities(response, sample), margins, table, headline)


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


def _at_draw(demand: Demand, parameters: Parameters, owners: Sequence[str]) -> np.ndarray | None:
    response = demand.at(parameters).respond(shoppers=True)
    try:
        return _figures(measures(response, owners), response, demand.sample)
    except InputError:
        return None


def _figures(found: dict[Measure, np.ndarray], response: Response, sample: Sample) -> np.ndarray:
    shape = len(sample.chains), len(sample.categories)
    values = np.array(list(found.values())).reshape(-1, *shape)
    return np.r_[values.ravel(), summaries(values, response.spend.sum(axis=0).reshape(shape)).ravel()]


def _labels(sample: Sample, keys: list[Measure]) -> pd.DataFrame:
    """What each of `_figures` is."""
    kinds = pd.DataFrame(keys, columns=["measure", "shopper_type"])
    groups = pd.DataFrame(
        [*((chain, ALL) for chain in sample.chains), *((ALL, name) for name in [*sample.categories, ALL])],
        columns=["chain", "category"],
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
    conduct = table["measure"].map({f"{each}_margin": each for each in CONDUCTS})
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
