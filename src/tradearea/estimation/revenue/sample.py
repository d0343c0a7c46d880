"""Which stores and tracts a revenue model uses."""

import re

import numpy as np
import pandas as pd

from tradearea.errors import InputError, listing, suggestion
from tradearea.estimation.core.formulas.design import tracts_without_values
from tradearea.estimation.core.formulas.factors import Coding, Factors
from tradearea.estimation.core.formulas.terms import parse_formula
from tradearea.estimation.core.market import Market
from tradearea.estimation.core.rows import point_to
from tradearea.estimation.revenue.translation import BorrowedModel
from tradearea.names import column_name
from tradearea.study.revenue import RevenueModel

# Why a store is outside the objective although its revenue can be compared with the prediction.
NOT_FITTED = "borrowed parameters"


def in_period(stores: pd.DataFrame, period: object) -> pd.DataFrame:
    """The stores of one period: the latest unless it is given."""
    if "period" not in stores or stores["period"].isna().all():
        if period is not None:
            raise InputError(f"period = {period} is set, and the stores have no period column. Remove it.")
        return stores
    if (blank := stores["period"].isna().to_numpy()).any():
        raise InputError(
            f"{point_to(stores, 'store', blank)}: period is blank, and other stores have one. Fill it in."
        )
    # convert_dtypes, so that 2019.0 reads 2019.
    labels = stores["period"].convert_dtypes().astype(str)
    periods = sorted(labels.unique(), key=lambda label: [int(n) for n in re.findall(r"\d+", label)])
    if period is None:
        is_numeric = pd.api.types.is_numeric_dtype(stores["period"])
        if len(periods) > 1 and not is_numeric and not all(map(_DATED.fullmatch, periods)):
            raise InputError(
                f"It is not clear which of {listing(periods)} is the latest. Set period under the model."
            )
        period = labels.iloc[stores["period"].argmax()] if is_numeric else periods[-1]
    if str(period) not in periods:
        raise InputError(f"No store has period {period}. {suggestion(str(period), periods)}")
    return stores[labels == str(period)]


# Year first, then numbers: 2019, FY2019, 2019Q4, 2019-06-30. These sort in time order.
_DATED = re.compile(r"[A-Za-z ]*\d{4}([-/ _]*[QHMWqhmw]?\d{1,2}){0,2}")


def unusable_tracts(tracts: pd.DataFrame, stores: pd.DataFrame, model: RevenueModel) -> pd.Series:
    """For each tract that lacks a value the model needs, the reason; missing for the others."""
    # The paper's parameters need no value, and another study's formulas are not known until they are read.
    if model.parameters or (isinstance(model, BorrowedModel) and model.translation.published):
        return pd.Series(None, index=tracts.index, dtype="str")
    if "income" not in tracts:
        raise InputError(
            "The revenue model needs the tracts' income per head. Name its column with  columns = { income = "
            '"..." }  under [inputs.tracts], or give every tract one with  compute = { income = "30000" }.'
        )
    if "density" not in tracts:
        tracts = tracts.assign(density=1.0)
    tables = {"store": stores, "tract": tracts, "pair": pd.DataFrame(columns=["distance"])}
    factors = Factors(tables, {}, Coding(), learn=False)
    lacking = tracts_without_values(parse_formula(model.utility), parse_formula(model.outside), factors)
    lacking[tracts["income"].isna().to_numpy()] = "income"
    return pd.Series([name and f"no {name}" for name in lacking], index=tracts.index, dtype="str")


def nest_labels(stores: pd.DataFrame, nests: str) -> pd.Series:
    for name in (nests, column_name(nests)):
        if name in stores:
            return stores[name].astype(str)
    raise InputError(f'nests = "{nests}" is not a column of the stores. {suggestion(nests, stores.columns)}')


def observed_revenue(market: Market) -> np.ndarray:
    if "revenue" not in market.stores:
        return np.full(len(market.stores), np.nan)
    return market.stores["revenue"].to_numpy(float, na_value=np.nan)


def exclusions(market: Market) -> np.ndarray:
    """Why each store is left out of the objective; None if it is in. All of them still compete."""
    reasons = np.full(len(market.stores), None, dtype=object)
    if "edge_of_map" in market.stores:
        reasons[market.stores["edge_of_map"].fillna(False).to_numpy(bool)] = "edge of map"
    reasons[np.isnan(observed_revenue(market))] = "no revenue"
    reasons[~market.reached] = "in no choice set"
    return reasons


def pool_chains(market: Market, model: RevenueModel) -> Coding:
    """A coding in which the chains with too few stores in the objective share an effect."""
    chains = market.stores["chain"].astype(str)
    counts = pd.Series(pd.isna(exclusions(market))).groupby(chains).sum()
    small = counts.index[counts < model.min_chain_stores]
    pooled = [chain for chain in small if not any(f"chain[{chain}]" in name for name in model.fixed)]
    name_is_taken = "other" in counts.index and "other" not in pooled
    stand_ins = _stand_ins(market, model, pooled) if pooled and counts[pooled].sum() == 0 else {}
    return Coding(
        pooled=[chain for chain in pooled if chain not in stand_ins],
        pool="other (pooled)" if name_is_taken else "other",
        stand_ins=stand_ins,
    )


# Of the market's stores. Past it, a guess at their effect could move the other estimates.
_MOST_STOOD_IN_FOR = 0.005


def _stand_ins(market: Market, model: RevenueModel, chains: list[str]) -> dict[str, str]:
    """For new banners that have no revenue yet, the commonest fitted chain of their nest.

    A few stores that a known owner has just opened should not stop an unattended refresh. A whole firm with no
    revenue is more likely a fault in the data, and is left to be refused.
    """
    stores = market.stores.assign(_nest=nest_labels(market.stores, model.nests) if model.nests else "")
    new, fitted = stores[stores["chain"].isin(chains) & market.reached], stores[pd.isna(exclusions(market))]
    if "owner" not in stores or len(new) > _MOST_STOOD_IN_FOR * market.reached.sum():
        return {}
    if not (new["owner"].isin(set(fitted["owner"])) & new["_nest"].isin(set(fitted["_nest"].dropna()))).all():
        return {}
    return {
        str(chain): fitted["chain"][fitted["_nest"].isin(own["_nest"])].mode().iloc[0]
        for chain, own in new.groupby("chain")
    }
