"""Which stores and tracts a revenue model uses."""

import numpy as np
import pandas as pd

from tradearea.errors import InputError, suggestion
from tradearea.estimation.core.formulas.design import tracts_without_values
from tradearea.estimation.core.formulas.factors import Coding, Factors
from tradearea.estimation.core.formulas.terms import parse_formula
from tradearea.estimation.core.market import Market
from tradearea.estimation.revenue.periods import chosen_periods, in_period, windows
from tradearea.estimation.revenue.translation import BorrowedModel, lent_formulas
from tradearea.names import column_name
from tradearea.spatial.density import density
from tradearea.study.revenue import RevenueModel

# Why a store is outside the objective although its revenue can be compared with the prediction.
NOT_FITTED = "borrowed parameters"
# The store column that holds the share of a panel's last period for which each store was open.
OPEN_SHARE = "_open_share"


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


def usable_tracts(
    tracts: pd.DataFrame, stores: pd.DataFrame, model: RevenueModel
) -> tuple[pd.DataFrame, pd.Series]:
    """The tracts that the model can use, with their density, and for each of the others the reason."""
    with lent_formulas(model):
        lacking = unusable_tracts(tracts, stores, model)
    reasons = without_location(tracts).mask(~(tracts["population"] > 0), "no population").fillna(lacking)
    kept = tracts[reasons.isna()]
    return kept if "density" in kept or kept.empty else kept.assign(density=density(kept)), reasons


def without_location(places: pd.DataFrame) -> pd.Series:
    lost = places["lat"].isna() | places["lon"].isna() | ((places["lat"] == 0) & (places["lon"] == 0))
    return pd.Series("no location", index=places.index, dtype="str").where(lost)


def model_stores(stores: pd.DataFrame, model: RevenueModel | None) -> pd.DataFrame:
    """The stores of the model's period or, with several, those that are open at the end of the last."""
    if not (model and model.periods):
        return in_period(stores, model and model.period)
    last = chosen_periods(stores, model.periods)[-1]
    latest = in_period(stores, last)
    opens, closes = windows(latest, last, stores["period"].convert_dtypes().astype(str).unique())
    return latest.assign(**{OPEN_SHARE: closes - opens})[(closes == 1) & (opens < 1)]


def nest_labels(stores: pd.DataFrame, nests: str) -> pd.Series:
    for name in (nests, column_name(nests)):
        if name in stores:
            return stores[name].astype(str)
    raise InputError(f'nests = "{nests}" is not a column of the stores. {suggestion(nests, stores.columns)}')


def observed_revenue(market: Market) -> np.ndarray:
    """For a whole period: a store that a panel has open for half of one counts at twice its revenue."""
    if "revenue" not in market.stores:
        return np.full(len(market.stores), np.nan)
    return market.stores["revenue"].to_numpy(float, na_value=np.nan) / open_share(market)


def open_share(market: Market) -> np.ndarray:
    stores = market.stores
    return stores[OPEN_SHARE].fillna(1.0).to_numpy(float) if OPEN_SHARE in stores else np.ones(len(stores))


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
