"""The merger screen: owners change, and utilities do not."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from tradearea.competition.deal import Deal, hhi_change
from tradearea.competition.flows import Flows
from tradearea.competition.groups import Groups
from tradearea.competition.guidelines import thresholds_of, verdicts
from tradearea.competition.prices.merger import MergerPrices
from tradearea.competition.substitution import Substitution
from tradearea.estimation.core.ratio import ratio
from tradearea.estimation.revenue.effects import ignored_revenues
from tradearea.estimation.revenue.sample import observed_revenue
from tradearea.study.merger import Merger


@dataclass(frozen=True)
class Screen:
    """A merger's screen.

    Attributes
    ----------
    tracts : DataFrame
        The tracts that have at least two of the parties in their choice set.
    stores : DataFrame
        The merging stores that are in the market and have customers.
    note : str or None
        What the screen ignores, if the parties' revenues are known and the model is not matched to them.
    areas : DataFrame or None
        The area round each merging store, if `areas` were asked for.
    prices : MergerPrices or None
        With `prices=True`: the `summary`, each of the `stores` and each of the `tracts`.
    """

    tracts: pd.DataFrame
    stores: pd.DataFrame
    note: str | None = None
    areas: pd.DataFrame | None = None
    prices: MergerPrices | None = None


def screen(flows: Flows, deal: Deal, merger: Merger, price_weight: np.ndarray | None = None) -> Screen:
    market, limits, party = flows.market, thresholds_of(merger), deal.party
    belongs = deal.members(party)
    # From the pairs and not the shares, which can round to zero.
    listed = flows.by_tract.copy()
    listed.data[:] = 1.0
    overlap = ((listed @ belongs) > 0).sum(axis=1) >= 2

    share = deal.tract_shares(flows, belongs)
    delta = hhi_change(share, deal.tract_shares(flows, deal.members(deal.kept_by)))
    before = np.where(deal.inside(flows) > 0, deal.tract_hhi(flows), np.nan)
    by_tract = {
        "hhi_before": before,
        "hhi_after": before + delta,
        "delta": delta,
        "merged_share": share.sum(axis=1),
    }
    tracts = pd.DataFrame({"tract_id": market.tracts["tract_id"], **by_tract})[overlap]

    stores = market.stores[["store_id", "owner"]].assign(
        **{name: flows.store_mean(values) for name, values in by_tract.items()},
        diversion=_to_partners(flows, party, 1.0),
        price_diversion=np.nan if price_weight is None else _to_partners(flows, party, price_weight),
    )
    stores["guppi"] = stores["diversion"] * merger.margin
    stores["offsetting_saving"] = stores["guppi"] / (1 - merger.margin)
    stores["n_partner_stores"] = _partner_stores(listed[overlap], np.where(deal.in_market, party, -1))
    stores = stores[deal.screened & flows.trading]

    def judged(table: pd.DataFrame) -> pd.DataFrame:
        figures = (
            table[name].to_numpy()
            for name in ("hhi_after", "delta", "merged_share", "guppi")
            if name in table
        )
        return table.assign(verdict=verdicts(limits, *figures)).sort_values(
            table.columns[0], ignore_index=True
        )

    note = ignored_revenues(observed_revenue(market)[party >= 0], flows.revenue[party >= 0])
    return Screen(judged(tracts), judged(stores), None if flows.fitted.estimate.model.matches else note)


def _to_partners(flows: Flows, party: np.ndarray, weight: np.ndarray | float) -> np.ndarray:
    # The parties' stores stand alone, and all the others make one set, which keeps the matrices small.
    code = np.where(party >= 0, np.cumsum(party >= 0), 0)
    party_of = np.r_[-1, party[party >= 0]]
    substitution = Substitution(flows, Groups(code, pd.DataFrame({"party": party_of})), weight)
    gain = np.zeros(len(party_of))
    for own in range(party.max() + 1):
        gain[party_of == own] = substitution.gain_of((party_of >= 0) & (party_of != own))[party_of == own]
    return ratio(gain + 0.0, substitution.own, 0.0)[code]


def _partner_stores(listed: sparse.csr_array, party: np.ndarray) -> np.ndarray:
    mine = np.flatnonzero(party >= 0)
    meet = (listed[:, mine].T @ listed[:, mine]).tocoo()
    rivals = party[mine[meet.row]] != party[mine[meet.col]]
    return np.bincount(mine[meet.row[rivals]], minlength=len(party))


def cross_tabulate(first: Screen, second: Screen) -> pd.DataFrame:
    """How many tracts and stores get each pair of verdicts under two models."""
    parts = []
    for unit, key in (("tracts", "tract_id"), ("stores", "store_id")):
        a, b = (getattr(found, unit).set_index(key)["verdict"] for found in (first, second))
        both = pd.DataFrame({"verdict": a, "other_verdict": b}).fillna("absent")
        parts.append(both.value_counts().sort_index().rename("n").reset_index().assign(unit=unit))
    return pd.concat(parts, ignore_index=True)
