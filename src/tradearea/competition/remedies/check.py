"""A package's effects, worked out afresh from the changed owners. The search uses none of this."""

import numpy as np
import pandas as pd
from scipy import sparse

from tradearea.competition.flows import Flows
from tradearea.competition.guidelines import area_verdicts, verdicts
from tradearea.competition.prices.equilibrium import Equilibrium
from tradearea.competition.remedies.places import POINT_PLACES, SHARE_PLACES, Places
from tradearea.competition.remedies.sale import Offer
from tradearea.estimation.core.ratio import ratio


def screen_sale(places: Places, offer: Offer, package: np.ndarray) -> pd.DataFrame:
    """The merger and the sale as one deal, against the owners before either. One row for each place."""
    deal, merged, members = offer.deal, places.merged, places.members
    owners, sold = offer.sale(package)
    shares = places.shares @ sparse.diags_array(np.where(sold, offer.retention, 1.0))
    shares = sparse.diags_array(ratio(1.0, shares.sum(axis=1), 0.0)) @ shares
    before, after = (
        10_000 * (each @ deal.owned(owner)).power(2).sum(axis=1)
        for each, owner in ((places.shares, deal.before), (shares, owners))
    )
    of_buyer = (owners[:, None] == offer.codes).astype(float)
    gains, bought = members @ (of_buyer * sold[:, None]) > 0, shares @ of_buyer
    touched = gains.any(axis=1)
    table = pd.DataFrame(
        {
            merged.columns[0]: merged.iloc[:, 0],
            "in_overlap": merged["in_overlap"],
            "hhi_before": before,
            "hhi_after": after.round(POINT_PLACES),
            "delta": (after - before).round(POINT_PLACES) + 0.0,
            "merged_share": (shares @ (deal.merging & ~sold).astype(float)).round(SHARE_PLACES),
            "buyer_share": (bought * (gains | ~touched[:, None])).max(axis=1).round(SHARE_PLACES),
            "sold_share": shares @ sold.astype(float),
        }
    )
    larger = np.maximum(table["merged_share"], table["buyer_share"]).to_numpy()
    figures = (table["hhi_after"].to_numpy(), table["delta"].to_numpy(), larger)
    if "owners_before" in merged:
        counts = merged["owners_before"].to_numpy(), (members @ deal.owned(owners) > 0).sum(axis=1)
        table["owners_before"], table["owners_after"] = counts
        table["verdict"] = area_verdicts(places.limits, *figures, *counts)
    else:
        table["verdict"] = verdicts(places.limits, *figures)
    # Where no buyer gains, the deal is the merger alone.
    alone = ~touched & merged["delta"].notna().to_numpy()
    for column in ("hhi_before", "hhi_after", "delta", "merged_share"):
        table[column] = table[column].mask(alone, merged[column])
    return table.assign(
        verdict=table["verdict"].where(touched, merged["verdict"]),
        delta_without_sale=merged["delta"].fillna(0.0),
        verdict_without_sale=merged["verdict"],
        touched=touched,
    )


def pricing_errors(flows: Flows, owners: np.ndarray, found: Equilibrium) -> np.ndarray:
    """How far each store is from its owner's first-order condition, as a fraction of its revenue."""
    shares, betas, margin = flows.shares, found.before.betas, found.margins[flows.shares.store]
    run = np.repeat(np.arange(len(shares.run_mu)), np.diff(flows.by_run.indptr))
    tract, mu = shares.run_tract[run], shares.run_mu[run]
    within = shares.within * np.exp((found.shift - betas * found.log_change)[shares.store] / mu)
    total = np.bincount(run, within, len(shares.run_mu))
    nest = shares.run_share * total**shares.run_mu
    within = ratio(within, total[run], 0.0)
    share = (
        within
        * nest[run]
        / (shares.outside + np.bincount(shares.run_tract, nest, len(shares.outside)))[tract]
    )

    def of_owner(group: np.ndarray, values: np.ndarray) -> np.ndarray:
        code = pd.factorize(group.astype(np.int64) * (owners.max() + 1) + owners[shares.store])[0]
        return np.bincount(code, margin * values)[code]

    spend = share * shares.budget[tract]
    slope = margin / mu + (1 - 1 / mu) * of_owner(run, within) - of_owner(tract, share)
    gap = flows.store_total(spend * (1 - margin - betas[shares.store] * slope))
    return np.abs(ratio(gap, flows.store_total(spend), 0.0))
