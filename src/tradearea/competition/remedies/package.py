"""A merger's remedy: the package, found or proposed, and what a fresh screen says of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tradearea.competition.areas import StoreAreas
from tradearea.competition.deal import Deal
from tradearea.competition.flows import Flows
from tradearea.competition.guidelines import PRESUMED
from tradearea.competition.prices.calibration import Calibration
from tradearea.competition.prices.merger import mean_change, tract_losses
from tradearea.competition.remedies.check import pricing_errors, screen_sale
from tradearea.competition.remedies.places import Places
from tradearea.competition.remedies.prices import CapSearch, Pricing
from tradearea.competition.remedies.problem import Problem, on_grid
from tradearea.competition.remedies.sale import Offer
from tradearea.competition.remedies.search import Solution, beyond_cure, solve
from tradearea.competition.remedies.wording import LEFT, findings, warnings
from tradearea.cython_ext.remedy import Sales
from tradearea.errors import InputError
from tradearea.estimation.core.reliability import HasWarnings, do_not_rely, reasons_among
from tradearea.study.merger import Merger
from tradearea.study.remedy import Remedy

# The figures that only some remedies have.
_OPTIONAL = """converged borrowed_from predicted proven_minimal lower_bound least_presumed n_presumed_before
n_presumed_after population_before population_after n_areas_before n_areas_after n_over_cap_before n_over_cap_after
highest_rise_before highest_rise_after price_change_before price_change_after loss_before loss_after
smaller_n_stores smaller_n_left smaller_proven"""


@dataclass(frozen=True)
class Package(HasWarnings):
    """A sale of stores that remedies a merger.

    Attributes
    ----------
    stores : DataFrame
        The stores to be sold, each with its buyer.
    tracts : DataFrame or None
        The overlap and the sold stores' tracts, after the merger and the sale. None without a model.
    summary : dict
        The columns of `remedy_summary`.
    warnings : dict
        The warnings, by the name of their check.
    reasons : list
        Why not to rely on the fit, if there is a reason.
    areas : DataFrame or None
        With `areas`, each area after the merger and the sale.
    prices : DataFrame or None
        With `prices`, each store's price change with the sale and without it.
    welfare : DataFrame or None
        With `prices`, each tract's loss with the sale and without it.
    """

    stores: pd.DataFrame
    tracts: pd.DataFrame | None
    summary: dict[str, Any]
    warnings: dict[str, str]
    reasons: Sequence[str] = ()
    areas: pd.DataFrame | None = None
    prices: pd.DataFrame | None = None
    welfare: pd.DataFrame | None = None

    def __repr__(self) -> str:
        sentences = [sentence for paragraph in findings(self.summary) for sentence in paragraph]
        if source := self.summary["borrowed_from"]:
            sentences.append(f"The parameters are borrowed from {source}.")
        if self.reasons:
            sentences.append(do_not_rely("The fit", self.reasons))
        return " ".join(sentences)


def remedy(
    stores: pd.DataFrame,
    deal: Deal,
    merger: Merger,
    wanted: Remedy,
    flows: Flows | None = None,
    areas: StoreAreas | None = None,
    before: Calibration | None = None,
) -> Package:
    """It needs `flows`, whose market's stores are `stores`, or `areas`, or both. `before` only saves time."""
    case = _Case(stores, deal, merger, wanted, flows, areas, before)
    offer, buyers = case.offer, case.offer.buyers
    summary: dict[str, Any] = dict.fromkeys([*_OPTIONAL.split(), *(f"n_{why}" for why in ("cured", *LEFT))])
    solution, package = None, offer.proposed
    if package is None:
        solution = case.search()
        if case.smaller in offer.sellers and len(offer.sellers) > 1:
            solution, figures = case.beside_smaller(solution)
            summary |= figures
        package = solution.package
        summary |= {
            "proven_minimal": bool(solution.proven),
            "lower_bound": float(solution.least_cost),
            "least_presumed": solution.least_left,
        }

    chosen, names = offer.offered[package > 0], np.array([buyer.name for buyer in buyers], object)
    sold = stores.iloc[chosen][["store_id", "owner", "chain"]].assign(
        buyer=pd.array(names[package[package > 0] - 1], "str"),
        predicted=np.nan if flows is None else flows.revenue[chosen],
        **{f"n_{kind}_relying": case.relying(kind, package) for kind in ("tracts", "areas")},
    )
    summary |= {
        "buyer": ", ".join(names),
        "entrant": all(buyer.entrant for buyer in buyers),
        "buyers": names.tolist(),
        "entrants": [buyer.name for buyer in buyers if buyer.entrant],
        "clears": case.clears,
        "max_price_rise": wanted.max_price_rise,
        "retention": wanted.retention,
        "sell_from": offer.sellers,
        "smaller_party": case.smaller,
        "n_kept": len(set(wanted.keep)),
        "minimise": wanted.minimise if solution else None,
        "n_stores": len(sold),
    }
    tables = {kind: case.rescreened(kind, package, solution) for kind in case.places}
    reasons: Sequence[str] = ()
    if flows is not None:
        summary |= _tract_totals(tables["tracts"], flows) | flows.fitted.estimate.basis()
        summary["predicted"] = float(sold["predicted"].sum())
        reasons = reasons_among(flows.fitted.estimate.warnings)
    if areas is not None:
        for when, column in (("before", "verdict_without_sale"), ("after", "verdict")):
            summary[f"n_areas_{when}"] = int((tables["areas"][column] == PRESUMED).sum())
    tables = {kind: table.sort_values(table.columns[0], ignore_index=True) for kind, table in tables.items()}
    if case.pricing:
        tables["prices"], tables["welfare"], figures = _prices(
            case.pricing, offer, package, wanted.max_price_rise
        )
        summary |= figures
    doubts = " ".join(buyer.warning for buyer in buyers if buyer.warning)
    messages = ({"buyer_is_known": doubts} if doubts else {}) | warnings(summary)
    return Package(
        sold.reset_index(drop=True), tables.pop("tracts", None), summary, messages, reasons, **tables
    )


class _Case:
    """A merger's tracts, areas and prices as tests, whether or not the remedy has to clear them."""

    def __init__(
        self,
        stores: pd.DataFrame,
        deal: Deal,
        merger: Merger,
        wanted: Remedy,
        flows: Flows | None,
        areas: StoreAreas | None,
        before: Calibration | None,
    ) -> None:
        self.wanted, self.clears = wanted, wanted.tests(flows is not None)
        self.places = {"tracts": Places.of_tracts(flows, deal, merger)} if flows else {}
        self.places |= {"areas": Places.of_areas(areas, deal, merger)} if areas else {}
        self.cleared: list[str] = [kind for kind in self.places if kind in self.clears]
        self.smaller = _smaller_party(deal, [self.places[kind] for kind in self.cleared or ["tracts"]])
        self.offer = Offer.of(stores, deal, wanted, self.smaller)
        self.pricing = Pricing(flows, deal, merger, before) if flows and merger.prices else None

        amount = flows.revenue if flows else areas.amount  # type: ignore[union-attr]
        if wanted.minimise == "revenue" and not flows and merger.areas and merger.areas.shares != "revenue":
            raise InputError('With no model, minimise = "revenue" needs areas whose shares are of revenue.')
        amount = on_grid(amount[self.offer.offered], amount.sum())
        costs = np.array([np.ones(len(amount)), amount] if wanted.minimise == "stores" else [amount])
        self.problems = {kind: places.problem(self.offer, costs) for kind, places in self.places.items()}
        self.cures = {kind: beyond_cure(problem) for kind, problem in self.problems.items()}

    def _problem(self) -> Problem:
        first = next(iter(self.problems.values()))
        empty = first.part(np.zeros(0, int), np.arange(len(self.offer.offered)))
        return empty.joined([self.problems[kind] for kind in self.cleared])

    def _solve(self, problem: Problem, offer: Offer, incurable: np.ndarray) -> Solution:
        if self.pricing and (cap := self.wanted.max_price_rise) is not None:
            return CapSearch(self.pricing, offer, problem, cap, self.wanted.effort).run(incurable)
        return solve(problem, incurable, self.wanted.effort)

    def search(self) -> Solution:
        incurable = np.concatenate([np.zeros(0, bool), *(self.cures[kind][0] for kind in self.cleared)])
        return self._solve(self._problem(), self.offer, incurable)

    def beside_smaller(self, found: Solution) -> tuple[Solution, dict[str, Any]]:
        """What it takes to sell only the smaller party's stores. That package replaces a worse one."""
        deal, whole, other = self.offer.deal, self._problem(), found
        theirs = deal.party[self.offer.offered] == deal.parties.index(self.smaller)
        if found.package[~theirs].any():
            problem = whole.part(np.arange(whole.shares.shape[0]), np.flatnonzero(theirs))
            offer = replace(self.offer, offered=self.offer.offered[theirs])
            other, package = self._solve(problem, offer, beyond_cure(problem)[0]), 0 * found.package
            package[theirs] = other.package
            other = replace(other, package=package)
        if (other.left, whole.costs[0] @ (other.package > 0)) < (
            found.left,
            whole.costs[0] @ (found.package > 0),
        ):
            found = replace(found, package=other.package, left=other.left)
        figures = {
            "n_stores": int((other.package > 0).sum()),
            "n_left": other.left,
            "proven": bool(other.proven),
        }
        return found, {f"smaller_{key}": value for key, value in figures.items()}

    def relying(self, kind: str, package: np.ndarray) -> np.ndarray | None:
        return Sales(self.problems[kind]).relying(package)[package > 0] if kind in self.problems else None

    def rescreened(self, kind: str, package: np.ndarray, solution: Solution | None) -> pd.DataFrame:
        table, presumed = screen_sale(self.places[kind], self.offer, package), self.places[kind].presumed
        flagged, (incurable, unsettled) = (table["verdict"] == PRESUMED).to_numpy(), self.cures[kind]
        expected = Sales(self.problems[kind]).excesses(package) > 0
        if (flagged != expected).any() or (incurable & ~flagged).any():
            raise RuntimeError("The search for a remedy and a fresh screen of its package disagree.")
        searched = solution is not None and kind in self.clears
        if solution is not None and searched:
            first = sum(len(self.places[each].merged) for each in self.cleared[: self.cleared.index(kind)])
            unsettled = unsettled | solution.unsettled[first : first + len(table)]
        table["outcome"] = np.select(
            [~flagged & presumed, ~flagged, ~presumed, incurable, unsettled],
            ["cured", "clear", "created", "incurable", "unresolved"],
            "conflict" if searched else "uncured",
        )
        shown = table.pop("touched") | table["in_overlap"]
        return table if kind == "areas" else table[shown]


def _smaller_party(deal: Deal, places: list[Places]) -> str:
    """The party with the lowest shares, added up over the presumed places. Ties go to the one named last."""
    shares = np.vstack([each.shares @ deal.members(deal.party) for each in places])
    presumed = np.concatenate([each.presumed for each in places])
    totals = shares[presumed if presumed.any() else (shares > 0).sum(axis=1) > 1].sum(axis=0).round(9)
    return deal.parties[np.flatnonzero(totals == totals.min())[-1]]


def _tract_totals(tracts: pd.DataFrame, flows: Flows) -> dict[str, Any]:
    people, counts = (
        flows.market.tracts["population"].to_numpy(float)[tracts.index],
        tracts["outcome"].value_counts(),
    )
    totals: dict[str, Any] = {f"n_{outcome}": int(counts.get(outcome, 0)) for outcome in ("cured", *LEFT)}
    for when, column in (("before", "verdict_without_sale"), ("after", "verdict")):
        presumed = (tracts[column] == PRESUMED).to_numpy()
        totals |= {
            f"n_presumed_{when}": int(presumed.sum()),
            f"population_{when}": float(people[presumed].sum()),
        }
    return totals


def _prices(
    pricing: Pricing, offer: Offer, package: np.ndarray, cap: float | None
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, Any]]:
    flows, after, (owners, sold) = pricing.flows, pricing.after(offer, package), offer.sale(package)
    if not pricing_errors(flows, owners, after).max() < 1e-6:
        raise RuntimeError("The prices after the sale fail a fresh check of their owners' conditions.")
    names = np.array([*offer.deal.owners, *(buyer.name for buyer in offer.buyers if buyer.entrant)], object)
    stores = flows.market.stores[["store_id", "chain", "owner"]].assign(
        owner_after=names[owners],
        sold=sold,
        price_change=after.price_change,
        price_change_without_sale=pricing.merged.price_change,
        revenue_before=flows.revenue,
        revenue_after=after.revenue,
    )
    welfare = tract_losses(flows, after)
    welfare["welfare_without_sale"] = tract_losses(flows, pricing.merged)["welfare_low"]
    figures: dict[str, Any] = {}
    for when, found in (("before", pricing.merged), ("after", after)):
        figures |= {
            f"n_over_cap_{when}": None if cap is None else int((found.price_change > cap).sum()),
            f"highest_rise_{when}": float(found.price_change.max()),
            f"price_change_{when}": mean_change(found, offer.deal.merging),
            f"loss_{when}": float(found.losses.sum()),
        }
    return stores[flows.trading].sort_values("store_id", ignore_index=True), welfare, figures
