"""Store-centred areas: the market's stores within a reach of each merging store, and their concentration."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from tradearea.competition.deal import Deal, hhi_change
from tradearea.competition.flows import Flows
from tradearea.competition.guidelines import area_verdicts
from tradearea.errors import InputError, counted, listing
from tradearea.estimation.core.labels import spelling, store_column
from tradearea.estimation.core.ratio import ratio
from tradearea.spatial.roads.network import Network
from tradearea.spatial.store_distances import Measure, customer_distances, stores_within, unit_name
from tradearea.study.areas import AreaRule
from tradearea.study.merger import Thresholds


@dataclass(frozen=True)
class StoreAreas:
    """The matrices are areas by stores, with one pattern. Areas are in the order of their stores' ids."""

    stores: pd.DataFrame
    #: Each area's own store, as a position in `stores`, and its reach.
    centre: np.ndarray
    radius: np.ndarray
    #: A 1 for each store in the area.
    members: sparse.csr_array
    #: From the centre, for each entry of `members`.
    distance: np.ndarray
    #: 1, or with distance weights what is left of it.
    weights: sparse.csr_array
    #: By store, what shares are shares of: revenue, size or 1.
    amount: np.ndarray
    #: The merging stores that have no area or no shares, in words.
    warning: str | None = None

    @cached_property
    def shares(self) -> sparse.csr_array:
        """Each store's share of each area. A row adds up to 1, unless nothing in the area has revenue."""
        values = self.weights.data * self.amount[self.members.indices]
        total = np.repeat(self.weights @ self.amount, np.diff(self.members.indptr))
        return _like(self.members, ratio(values, total, 0.0))

    def member_table(self) -> pd.DataFrame:
        """One row for each area and store in it."""
        ids, member = self.stores["store_id"].array, self.members.indices
        table = self.stores[["owner", "chain", "lat", "lon"]].iloc[member].reset_index(drop=True)
        table.insert(0, "member_id", ids.take(member))
        table.insert(0, "store_id", ids.take(np.repeat(self.centre, np.diff(self.members.indptr))))
        return table.assign(distance=self.distance, weight=self.weights.data, share=self.shares.data)


def draw_areas(
    stores: pd.DataFrame, deal: Deal, rule: AreaRule, unit: Measure, flows: Flows | None = None
) -> StoreAreas:
    """With `flows`, revenues are the model's, and `stores` are its market's. Without, they are the observed ones."""
    ids = stores["store_id"].to_numpy()
    centre = np.flatnonzero(deal.screened)
    centre = centre[np.argsort(ids[centre], kind="stable")]
    radius = _reaches(stores, centre, rule, unit, flows)
    # A store with no road would be alone in its area, and so seem to be of no concern.
    if isinstance(unit, Network) and len(lost := centre[unit.spots(stores.iloc[centre]).link < 0]):
        raise InputError(
            f"No area can be drawn in minutes round {counted(len(lost), 'store')} of the parties with no road in "
            f"reach: {listing(ids[lost], 3)}. Check the locations and the road file, or raise max_snap."
        )
    idle, drawn = centre[np.isnan(radius)], ~np.isnan(radius)
    centre, radius, counts = centre[drawn], radius[drawn], np.flatnonzero(deal.in_market).astype(np.int32)

    places = stores[["lat", "lon"]]
    area, store, distance = stores_within(places.iloc[centre], places.iloc[counts], radius, unit)
    store = counts[store]
    if (deal.before[store] == deal.before[centre][area]).all():
        reach = f"radius, which is in {unit_name(unit)}" if rule.sales is None else "sales or times"
        raise InputError(
            f"No area has a rival in it: none of the parties' stores has another owner's store of the market "
            f"within its reach. Raise {reach}{'' if deal.in_market.all() else ', or widen market'}."
        )
    start = np.searchsorted(area, np.arange(len(centre) + 1)).astype(np.int32)
    members = sparse.csr_array((np.ones(len(store)), store, start), shape=(len(centre), len(stores)))
    weights = members
    if rule.weights == "distance":
        weights = _like(members, np.maximum(1 - ratio(distance, radius[area], 0.0), 0.0))
    amount = _amounts(stores, rule.shares, store, flows)
    idle = np.r_[idle, centre[weights @ amount == 0]]
    warning = (
        f"The areas do not screen {counted(len(idle), 'store')} of the parties, for want of any "
        f"{rule.shares if rule.sales is None else 'customers'} there: {listing(sorted(ids[idle]), 3)}."
    )
    return StoreAreas(
        stores, centre, radius, members, distance, weights, amount, warning if len(idle) else None
    )


def screen_areas(areas: StoreAreas, deal: Deal, limits: Thresholds) -> pd.DataFrame:
    """One row for each area, in order, with the columns of `merger_areas`."""
    shares, owned = areas.shares, deal.owned(deal.before)
    merging = shares @ deal.members(deal.party)
    hhi = 10_000 * (shares @ owned).power(2).sum(axis=1)
    hhi = np.where(hhi > 0, hhi, np.nan)
    delta = hhi_change(merging, shares @ deal.members(deal.kept_by))
    before, after = (np.diff((areas.members @ each).indptr) for each in (owned, deal.owned(deal.after)))
    table = areas.stores[["store_id", "owner", "chain", "lat", "lon"]].iloc[areas.centre]
    return table.reset_index(drop=True).assign(
        radius=areas.radius,
        n_stores=np.diff(areas.members.indptr),
        overlap=(areas.members @ deal.members(deal.party) > 0).sum(axis=1) >= 2,
        owners_before=before,
        owners_after=after,
        hhi_before=hhi,
        hhi_after=hhi + delta,
        delta=delta,
        merged_share=merging.sum(axis=1),
        verdict=area_verdicts(limits, hhi + delta, delta, merging.sum(axis=1), before, after),
    )


def _like(pattern: sparse.csr_array, values: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array((values, pattern.indices, pattern.indptr), shape=pattern.shape)


def _reaches(
    stores: pd.DataFrame, centre: np.ndarray, rule: AreaRule, unit: Measure, flows: Flows | None
) -> np.ndarray:
    if isinstance(rule.radius, dict):
        return _radius_by(stores.iloc[centre], str(rule.by), rule.radius)
    if rule.sales is None:
        return np.full(len(centre), rule.radius, float)
    if flows is None:
        raise InputError(
            "sales needs a model, to say where each store's customers live. Use radius, or fit one."
        )
    shares, wanted = flows.shares, np.isin(np.arange(len(stores)), centre)
    kept = np.flatnonzero(wanted[shares.store] & (shares.revenue > 0))
    store = shares.store[kept]
    distance = customer_distances(flows.market.tracts, stores, shares.tract[kept], store, unit)
    order = np.lexsort((distance, store))
    store, distance = store[order], distance[order]
    running = pd.Series(shares.revenue[kept[order]]).groupby(store).cumsum().groupby(store)
    # As in trade areas: a share of 1 takes every tract, and rounding never adds one.
    short = running.shift(fill_value=0.0) / running.transform("last") < rule.sales * (1 - 1e-12)
    taken = short.to_numpy() | (rule.sales == 1)
    return rule.times * pd.Series(distance[taken]).groupby(store[taken]).max().reindex(centre).to_numpy()


def _radius_by(centres: pd.DataFrame, by: str, radius: dict[str, float]) -> np.ndarray:
    values = centres[store_column(centres, by)].convert_dtypes().astype(str)
    if values.isna().any():
        raise InputError(
            f"{by} is blank for {counted(int(values.isna().sum()), 'store')} of the parties, so areas has no "
            f"radius there: {listing(centres['store_id'][values.isna()].tolist(), 3)}. Fill it in."
        )
    keys = {value: spelling(value, radius) for value in values.unique()}
    if lacking := sorted(value for value, key in keys.items() if key is None):
        raise InputError(
            f"areas has no radius for the parties' stores whose {by} is {listing(lacking)}. It has one for "
            f"{listing(list(radius))}. Add the others to radius."
        )
    return values.map(keys).map(radius).to_numpy(float)


def _amounts(stores: pd.DataFrame, shares: str, used: np.ndarray, flows: Flows | None) -> np.ndarray:
    if shares == "stores":
        return np.ones(len(stores))
    if shares == "revenue" and flows is not None:
        return flows.revenue
    amount = stores.get(shares, pd.Series(np.nan, stores.index)).to_numpy(float, na_value=np.nan)
    if len(blank := np.unique(used[np.isnan(amount[used])])):
        others = " or ".join(f'"{other}"' for other in ("size", "stores") if other != shares)
        raise InputError(
            f"The areas' shares are of {shares}, which is unknown for {counted(len(blank), 'store')} in them: "
            f"{listing(sorted(stores['store_id'].iloc[blank]), 3)}. Fill it in (in a study, with  fill = "
            f'{{ {shares} = "chain_median" }}), or set shares to {others} under areas.'
        )
    return np.nan_to_num(amount)
