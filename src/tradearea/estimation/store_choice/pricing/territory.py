"""Who lives where, which stores they can reach, and the prices that they face."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tradearea.errors import InputError, counted, listing
from tradearea.estimation.core.market import Market
from tradearea.estimation.core.placement import placement_fault
from tradearea.estimation.store_choice.prices import period_of
from tradearea.estimation.store_choice.tastes import Tastes
from tradearea.names import label_key
from tradearea.spatial.choice_sets import ChoiceSets, choice_sets
from tradearea.spatial.regions import regions
from tradearea.spatial.roads.network import Network
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.store_choice import StoreDemand

ALL = "(all)"


@dataclass(frozen=True)
class Territory:
    """An outlet is a store as one region's shoppers see it: they face their own region's prices everywhere."""

    market: Market
    # store (a position), region, chain, owner, size, parking, whether it is open, and brand (the fitted chain whose
    # effect it has).
    outlets: pd.DataFrame
    # The market's pairs, with outlets in place of stores.
    pairs: ChoiceSets
    # By household type: its tastes, its households in each tract, and its price at each outlet.
    tastes: dict[str, Tastes]
    households: dict[str, np.ndarray]
    prices: dict[str, np.ndarray]
    period: pd.Timestamp
    settings: StoreDemand
    # What was left out or filled in, by the name of its check.
    warnings: dict[str, list[str]]
    # What the choice sets and the outlets' prices were made from.
    rule: ChoiceRule
    unit: str
    network: Network | None
    listed: pd.DataFrame

    @property
    def fit_converged(self) -> bool:
        return all(tastes.converged for tastes in self.tastes.values())

    @property
    def budgets_derived(self) -> bool:
        return any(tastes.budgets_derived for tastes in self.tastes.values())


def territory(
    tastes: Mapping[str, Tastes],
    stores: pd.DataFrame,
    tracts: pd.DataFrame,
    tract_households: pd.DataFrame,
    prices: pd.DataFrame,
    rule: ChoiceRule,
    unit: str,
    settings: StoreDemand,
    network: Network | None = None,
) -> Territory:
    left_out: list[str] = []
    filled: list[str] = []
    prices, period = _latest(prices, settings)
    counts = _counts(tract_households, tracts, tastes, left_out)
    if len(unpriced := stores["chain"][~stores["chain"].isin(prices["chain"])]):
        filled.append(
            f"Left off the map, for want of any price up to {period:%Y-%m-%d}: {counted(len(unpriced), 'store')} "
            f"of {listing(sorted(set(unpriced)))}. Their rivals' margins are overstated."
        )
    stores, tracts = stores.drop(unpriced.index), tracts[tracts["tract_id"].isin(counts.index)]
    if len(stores) and (fault := placement_fault(stores, tracts)):
        raise InputError(fault)
    left_out += network.warnings(tracts, "tract") if network else []
    market = Market.build(stores, tracts.assign(region=_regions(tracts, stores, prices)), rule, unit, network)
    counts, served = counts.loc[market.tracts["tract_id"]], market.pairs.sizes > 0
    if not served.all():
        left_out.append(
            f"{counts[~served].sum().sum():,.0f} households in {counted(int((~served).sum()), 'tract')} have no "
            "store in their choice set, and are left out. Raise the radius, or remove it."
        )
    region, names = pd.factorize(market.tracts["region"], sort=True)
    outlet, keys = pd.factorize(market.pairs.store.astype(np.int64) * len(names) + region[market.pairs.tract])
    outlets = _outlets(market, keys, names)
    kinds = [kind for kind in counts if counts[kind][served].sum() > 0]
    return Territory(
        market,
        outlets,
        ChoiceSets(market.pairs.start, outlet.astype(np.int32), market.pairs.distance),
        {kind: tastes[kind] for kind in kinds},
        {kind: counts[kind].to_numpy(float) * served for kind in kinds},
        _outlet_prices(outlets, kinds, prices, period, filled),
        period,
        settings,
        {"every_household_counted": left_out, "every_chain_priced": filled},
        rule,
        unit,
        network,
        prices,
    )


def refilled(land: Territory, closures: Sequence[np.ndarray]) -> tuple[Territory, list[ChoiceSets]]:
    """The pairs when each mask of stores is closed, and today's territory with the outlets that those bring in.

    Its warnings are only those that the new outlets add.
    """
    market, found = land.market, []
    known, land = land.warnings["every_chain_priced"], replace(land, warnings={})
    region, names = pd.factorize(market.tracts["region"], sort=True)
    keys = pd.Index(land.outlets["store"] * len(names) + names.get_indexer(land.outlets["region"]))
    for closed in closures:
        if not closed.any():
            found.append(land.pairs)
            continue
        sets = choice_sets(market.tracts, market.stores[~closed], land.rule, land.unit, land.network)
        wanted = np.flatnonzero(~closed)[sets.store] * len(names) + region[sets.tract]
        keys = keys.append(pd.Index(pd.unique(wanted)).difference(keys))
        found.append(ChoiceSets(sets.start, keys.get_indexer(wanted).astype(np.int32), sets.distance))
    if len(keys) == len(land.outlets):
        return land, found
    filled: list[str] = []
    outlets = _outlets(market, keys.to_numpy(), names)
    prices = _outlet_prices(outlets, list(land.tastes), land.listed, land.period, filled)
    new = [message for message in filled if message not in known]
    return replace(land, outlets=outlets, prices=prices, warnings={"every_chain_priced": new}), found


def _outlets(market: Market, keys: np.ndarray, names: pd.Index) -> pd.DataFrame:
    store, region = np.divmod(keys, len(names))
    outlets = market.stores[["chain", "owner", "size", "parking"]].iloc[store].reset_index(drop=True)
    return outlets.assign(store=store, region=names[region], open=True, brand=outlets["chain"])


def _latest(prices: pd.DataFrame, settings: StoreDemand) -> tuple[pd.DataFrame, pd.Timestamp]:
    """Each chain, region and type's last price up to the period that holds `price_period`."""
    prices = prices.assign(period=pd.to_datetime(prices["period"]))
    prices = prices.assign(**prices.reindex(columns=["region", "household_type"]).astype(object).fillna(ALL))
    if settings.price_period is not None:
        periods, day = prices["period"].drop_duplicates().sort_values(), pd.Timestamp(settings.price_period)
        days = np.array([day], "datetime64[D]")
        if day < periods.iloc[0] or period_of(days, periods.to_numpy("datetime64[D]"))[0] < 0:
            raise InputError(
                f"price_period is {settings.price_period}, and the prices' periods start from "
                f"{periods.iloc[0]:%Y-%m-%d} to {periods.iloc[-1]:%Y-%m-%d}. Give a day in one, or remove it."
            )
        prices = prices[prices["period"] <= day]
    latest = prices.sort_values("period").drop_duplicates(["chain", "region", "household_type"], keep="last")
    return latest, latest["period"].max()


def _spelt_like(labels: pd.Series, known: list[str]) -> pd.Series:
    spellings = {label_key(each): each for each in known}
    return labels.map({each: spellings.get(label_key(each), each) for each in labels.unique()})


def _counts(
    rows: pd.DataFrame, tracts: pd.DataFrame, tastes: Mapping[str, Tastes], left_out: list[str]
) -> pd.DataFrame:
    """Households, with a row for each tract and a column for each type."""
    if blank := int(rows["households"].isna().sum()):
        left_out.append(
            f"Left out, for a blank number of households: {counted(blank, 'row')} of tract_households."
        )
    rows = rows[rows["households"] > 0]
    # A panel without types has one set of tastes, for everyone.
    kinds = "all" if list(tastes) == ["all"] else _spelt_like(rows["household_type"], list(tastes))
    rows = rows.assign(household_type=kinds)
    for column, known, lack in (
        ("household_type", list(tastes), f"was not fitted (the fitted types are {listing(tastes, 12)})"),
        ("tract_id", tracts["tract_id"], "is not among the tracts"),
    ):
        if len(lost := rows[~rows[column].isin(known)]):
            message = (
                f"{lost['households'].sum():,.0f} households of tract_households have a {column} that {lack}: "
                f"{listing(sorted(set(lost[column])))}."
            )
            if len(lost) == len(rows):
                raise InputError(f"{message} None is left. Use the same labels in both.")
            left_out.append(f"{message} They are left out of every total.")
            rows = rows.drop(lost.index)
    if rows.empty:
        raise InputError("tract_households has no households. Check its households column.")
    return rows.groupby(["tract_id", "household_type"])["households"].sum().unstack(fill_value=0.0)


def _regions(tracts: pd.DataFrame, stores: pd.DataFrame, prices: pd.DataFrame) -> pd.Series:
    priced = sorted(set(prices["region"]) - {ALL})
    found = _spelt_like(regions(tracts, stores), priced)
    if len(priced) > 1 and not found.isin(priced).any():
        raise InputError(
            f"Prices vary by region ({listing(priced)}), and no tract is in one of those. "
            "Give the tracts a region column with the same names."
        )
    return found


def _outlet_prices(
    outlets: pd.DataFrame, kinds: list[str], prices: pd.DataFrame, period: pd.Timestamp, filled: list[str]
) -> dict[str, np.ndarray]:
    """A missing price is the chain's mean over other regions or, failing that, over other types too."""
    wanted = outlets[["chain", "region"]].merge(pd.DataFrame({"household_type": kinds}), how="cross")
    # A lone label that nothing on the map has, such as a panel's "all", stands for everyone.
    keys = ["chain"] + [
        key
        for key in ("region", "household_type")
        if prices[key].nunique() > 1 or (wanted[key].nunique() > 1 and prices[key].isin(wanted[key]).any())
    ]
    found = wanted.merge(prices[[*keys, "period", "value"]], on=keys, how="left")
    for faulty, remedy in (
        (found["period"] < period, "its last earlier price"),
        (found["value"].isna(), "the chain's mean over other regions or types"),
    ):
        if len(cells := found[faulty][keys].drop_duplicates()):
            names = sorted(" / ".join(cell) for cell in cells.to_numpy())
            filled.append(f"No price for {period:%Y-%m-%d}, so each takes {remedy}: {listing(names)}.")
    value = found["value"]
    for wider in (["chain", "household_type"], ["chain"]):
        value = value.fillna(found[wider].join(prices.groupby(wider)["value"].mean(), on=wider)["value"])
    return dict(zip(kinds, value.to_numpy(float).reshape(-1, len(kinds)).T.copy(), strict=True))
