"""A merger's remedy: the package, found or proposed, and what a fresh screen says of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from tradearea.competition.deal import Deal
from tradearea.competition.flows import Flows
from tradearea.competition.guidelines import PRESUMED, thresholds_of
from tradearea.competition.merger import screen
from tradearea.competition.remedies.problem import pieces
from tradearea.competition.remedies.ranges import clear_ranges, within_reach
from tradearea.competition.remedies.sale import find_buyer, find_sellers, named_stores, screen_sale
from tradearea.competition.remedies.search import solve
from tradearea.competition.remedies.wording import LEFT, findings, warnings
from tradearea.errors import InputError
from tradearea.estimation.core.ratio import ratio
from tradearea.estimation.core.reliability import HasWarnings, do_not_rely, reasons_among
from tradearea.study.merger import Merger
from tradearea.study.remedy import Remedy


@dataclass(frozen=True)
class Package(HasWarnings):
    """A sale of stores that remedies a merger.

    Attributes
    ----------
    stores : DataFrame
        The stores to be sold.
    tracts : DataFrame
        The overlap and the sold stores' tracts, after the merger and the sale.
    summary : dict
        The columns of `remedy_summary`.
    warnings : dict
        The warnings, by the name of their check.
    reasons : list
        Why not to rely on the fit, if there is a reason.
    """

    stores: pd.DataFrame
    tracts: pd.DataFrame
    summary: dict[str, Any]
    warnings: dict[str, str]
    reasons: Sequence[str] = ()

    def __repr__(self) -> str:
        sentences = findings(self.summary)
        if source := self.summary["borrowed_from"]:
            sentences.append(f"The parameters are borrowed from {source}.")
        if self.reasons:
            sentences.append(do_not_rely("The fit", self.reasons))
        return " ".join(sentences)


@dataclass(frozen=True)
class _Found:
    sold: np.ndarray
    # By tract: whether it is in an area where a package that cures more may exist.
    unsettled: np.ndarray
    least_left: int | None = None
    least_cost: float | None = None
    proven: bool | None = None


def remedy(flows: Flows, deal: Deal, merger: Merger, wanted: Remedy) -> Package:
    stores, ids = flows.market.stores, pd.Index(flows.market.tracts["tract_id"])
    parties = deal.parties
    buyer, sellers = find_buyer(stores, parties, wanted.buyer), find_sellers(parties, wanted)
    for_sale = stores["owner"].isin(sellers).to_numpy() & ~named_stores(stores, parties, wanted.keep, "keep")
    for_sale &= deal.screened
    limits, merged = thresholds_of(merger), screen(flows, deal, merger).tracts
    presumed = ids.isin(merged["tract_id"][merged["verdict"] == PRESUMED])

    # In order of id, so that ties do not depend on the order of the stores.
    offered = np.flatnonzero(for_sale)[np.argsort(stores["store_id"].to_numpy()[for_sale])]
    shares = sparse.diags_array(ratio(1.0, deal.inside(flows), 0.0)) @ flows.by_tract[:, offered]
    low, high = clear_ranges(flows, deal, buyer.name, limits, presumed)
    incurable, undecided = np.zeros((2, len(ids)), bool)
    for tract in np.flatnonzero(presumed):
        row = shares.data[shares.indptr[tract] : shares.indptr[tract + 1]]
        curable = within_reach(row, low[tract], high[tract])
        incurable[tract], undecided[tract] = curable is False, curable is None

    if wanted.package is None:
        found = _search(shares, np.where(incurable, np.inf, low), high, flows.revenue[offered], wanted)
        sold = np.isin(np.arange(len(stores)), offered[found.sold])
    else:
        sold = named_stores(stores, sellers, wanted.package, "package")
        for store in stores["store_id"][sold & ~deal.merging]:
            raise InputError(
                f'package names the store "{store}", which is not among those bought. Remove it.'
            )
        found = _Found(sold[offered], np.zeros(len(ids), bool))

    tracts = screen_sale(flows, deal, limits, merged, buyer.name, sold)
    at, flagged = ids.get_indexer(tracts["tract_id"]), (tracts["verdict"] == PRESUMED).to_numpy()
    sold_share = shares @ found.sold.astype(float)
    expected = (sold_share < low) | (sold_share > high)
    if not np.array_equal(np.sort(at[flagged]), np.flatnonzero(expected)) or (incurable & ~expected).any():
        raise RuntimeError("The search for a remedy and a fresh screen of its package disagree.")
    tracts["outcome"] = np.select(
        [~flagged & presumed[at], ~flagged, ~presumed[at], incurable[at], (found.unsettled | undecided)[at]],
        ["cured", "clear", "created", "incurable", "unresolved"],
        "conflict" if wanted.package is None else "uncured",
    )

    counts, people = tracts["outcome"].value_counts(), flows.market.tracts["population"].to_numpy(float)
    summary = {
        "buyer": buyer.name,
        "entrant": buyer.entrant,
        "sell_from": sellers,
        "n_kept": len(set(wanted.keep)),
        "minimise": wanted.minimise if wanted.package is None else None,
        "n_stores": int(sold.sum()),
        "predicted": float(flows.revenue[sold].sum()),
        "proven_minimal": found.proven,
        "lower_bound": found.least_cost,
        "n_presumed_before": int(presumed.sum()),
        "n_presumed_after": int(flagged.sum()),
        "least_presumed": found.least_left,
        "population_before": float(people[presumed].sum()),
        "population_after": float(people[at[flagged]].sum()),
        **{f"n_{outcome}": int(counts.get(outcome, 0)) for outcome in ("cured", *LEFT)},
        "converged": flows.fitted.estimate.converged,
        "borrowed_from": flows.fitted.estimate.borrowed_from,
    }
    # What each store is in the package for: the tracts that would be presumed if it alone were kept.
    pairs = shares[:, found.sold].tocoo()
    needed = (
        ~expected[pairs.row] & (sold_share[pairs.row] - pairs.data < low[pairs.row]) & presumed[pairs.row]
    )
    chosen = offered[found.sold]
    table = stores.iloc[chosen][["store_id", "owner", "chain"]].assign(
        predicted=flows.revenue[chosen],
        n_tracts_relying=np.bincount(pairs.col[needed], minlength=len(chosen)),
    )
    messages = {"buyer_is_known": buyer.warning} if buyer.warning else {}
    reasons = reasons_among(flows.fitted.estimate.warnings)
    return Package(table.reset_index(drop=True), tracts, summary, messages | warnings(summary), reasons)


def _search(
    shares: sparse.csr_array, low: np.ndarray, high: np.ndarray, revenue: np.ndarray, wanted: Remedy
) -> _Found:
    costs = np.array([np.ones(len(revenue)), revenue] if wanted.minimise == "stores" else [revenue])
    sold, unsettled = np.zeros(len(revenue), bool), np.zeros(len(low), bool)
    # A presumed tract that is in no area is beyond every store that may be sold.
    least_left, least_cost, proven = int((low > 0).sum()), 0.0, True
    for tracts, stores, problem in pieces(shares, low, high, costs):
        solution = solve(problem, wanted.effort)
        _, left, cost, *_ = problem.score(solution.sold)
        sold[stores], unsettled[tracts] = solution.sold, left > solution.least_left
        least_left += solution.least_left - int(problem.presumed.sum())
        least_cost += float(solution.least_cost)
        proven &= bool(left == solution.least_left and cost == solution.least_cost)
    return _Found(sold, unsettled, least_left, least_cost, proven)
