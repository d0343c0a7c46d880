"""An estimate whose parameters come from elsewhere: the paper, or a fit on another market."""

import time
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradearea.errors import InputError
from tradearea.estimation.core.market import Market
from tradearea.estimation.core.reliability import REASONS
from tradearea.estimation.revenue import published
from tradearea.estimation.revenue.demand import Demand
from tradearea.estimation.revenue.mismatches import idle_names, new_chains
from tradearea.estimation.revenue.results import Estimate, Fitted
from tradearea.estimation.revenue.sample import exclusions, observed_revenue
from tradearea.estimation.revenue.translation import BorrowedModel, Translation, lent_formulas
from tradearea.estimation.revenue.units import detour, odd_distances, odd_for_the_paper, odd_scales
from tradearea.spatial.sphere import KM_PER_UNIT
from tradearea.study.borrowing import MINUTES_PER_MILE, PUBLISHED_RADIUS
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.revenue import RevenueModel

CHECKS = {
    "estimated_here": "The parameters were estimated on this study's own revenues.",
    "suits_borrowed_parameters": "The stores and tracts are what the borrowed parameters expect.",
    "same_choice_sets": "Choice sets follow the rule that the borrowed parameters were estimated under.",
    "converged": "The fit that the parameters come from reached an optimum.",
    "lender_is_sound": "The fit that the parameters come from gave no warning.",
}


@dataclass(frozen=True)
class Loan:
    """Parameters to borrow. `estimate` is None for the paper's."""

    source: str
    estimate: Estimate | None
    # What they were estimated under.
    rule: ChoiceRule
    unit: str

    def rule_in(self, unit: str, in_minutes: bool = False) -> ChoiceRule:
        scale = KM_PER_UNIT[self.unit] / KM_PER_UNIT["mi" if in_minutes else unit]
        scale = 1 if self.rule.in_minutes else scale * MINUTES_PER_MILE if in_minutes else scale
        radius = self.rule.radius and self.rule.radius * scale
        return self.rule.model_copy(update={"radius": radius, "open_on": None, "distances": None})

    def model(self, wanted: RevenueModel, unit: str) -> BorrowedModel:
        """The lender's formulas, on the borrower's stores and choice sets."""
        scale = KM_PER_UNIT[unit] / KM_PER_UNIT[self.unit]
        if self.estimate is None:
            published.require_known_formats(wanted.formats)
        elif self.estimate.borrowed_from:
            raise InputError(
                f"The parameters of {self.source} are themselves borrowed, from {self.estimate.borrowed_from}. "
                "Borrow from there."
            )
        translation = Translation(
            published=self.estimate is None,
            distance_scale=scale,
            size_scale=published.SQUARE_FEET[wanted.size_unit or "sqft"],
            income_deflator=wanted.income_deflator or 1.0,
            labels={"format": wanted.formats, "chain": wanted.chains},
        )
        theirs = self.estimate.model if self.estimate else published.MODEL
        ours = {
            key: getattr(wanted, key)
            for key in ("period", "where", "choice_sets", "seed", "match_revenues", "link_stores")
        }
        cutoff = theirs.cutoff and theirs.cutoff / scale
        return BorrowedModel.model_validate(
            dict(theirs.for_fit) | ours | {"periods": None, "cutoff": cutoff, "translation": translation}
        )


PAPER = Loan(published.SOURCE, None, ChoiceRule(radius=PUBLISHED_RADIUS["mi"]), "mi")


def borrow(market: Market, wanted: RevenueModel, loan: Loan, rule: ChoiceRule, unit: str) -> Fitted:
    """`rule` and `unit` are the market's. Its revenues, if it has any, are compared and never fitted."""
    began, model, lent = time.perf_counter(), loan.model(wanted, unit), loan.estimate
    if loan.rule.distances == rule.distances == "table" and loan.unit != unit:
        raise InputError(
            f"This distance_unit is {unit}, that of {loan.source} is {loan.unit}, and both use a table of distances, "
            f'which may hold lengths or times. Set  distance_unit = "{loan.unit}", and give the table and the radius '
            "in the unit of the lender's table."
        )
    warnings = {
        "estimated_here": f"The parameters are borrowed from {loan.source}, not fitted to this market. Every "
        "result assumes that its shoppers behave like those there."
    }
    if rule.in_minutes or loan.rule.in_minutes:
        scale = _per_minute(market, loan, rule)
        translation = model.translation.model_copy(update={"distance_scale": scale})
        model = model.model_copy(update={"translation": translation})
        if not loan.rule.in_minutes:
            warnings["estimated_here"] += (
                f" They are per {loan.unit} of straight line, so a minute's drive counts as {scale:.3g} "
                f"{loan.unit}, the median in this market's choice sets."
            )
    warnings |= _rule_warning(loan, rule, unit)
    if lent is None:
        messages = published.examine(market, model.translation, wanted.size_unit is not None)
        units = odd_for_the_paper(market, model.translation)
        demand = Demand(market, model, published.coding(), learn=False)
        n = len(demand.names)
        values = [published.VALUES[name] for name in demand.names]
        taken = {"values": values, "covariance": np.zeros((n, n)).tolist(), "status": ["borrowed"] * n}
    else:
        warnings |= _lender_warning(lent)
        messages = new_chains(market, model, lent.coding)
        with lent_formulas(model):
            demand = Demand(market, model, lent.coding, learn=False)
        units = odd_scales(market, model, lent.coding)
        taken = {key: getattr(lent, key) for key in ("values", "covariance", "status", "n_clusters")}
    if messages := messages + idle_names(market, model):
        warnings["suits_borrowed_parameters"] = "\n".join(messages)
    if rule.distances == "table" and loan.rule.distances != "table":
        units += odd_distances(market, unit)
    if units:
        warnings["odd_units"] = "\n".join(units)
    result = Estimate.model_validate(
        {
            **taken,
            **_compared(market, demand.revenues(np.array(taken["values"]))),
            **dict.fromkeys(("ssr", "aic", "bic"), np.nan),
            "model": model,
            "coding": demand.coding,
            "names": demand.names,
            "converged": lent is None or lent.converged,
            "iterations": 0,
            "n_stores": 0,
            "n_pairs": len(market.pairs),
            "seconds": time.perf_counter() - began,
            "unit": unit,
            "warnings": warnings,
            "borrowed_from": loan.source,
        }
    )
    return Fitted(result, demand)


def _per_minute(market: Market, loan: Loan, rule: ChoiceRule) -> float:
    """The lender's distance for a minute's drive. A typical trip then costs what it would by straight line."""
    if rule.in_minutes and loan.rule.in_minutes:
        return 1.0
    if loan.rule.in_minutes:
        raise InputError(
            f"The parameters of {loan.source} are per minute of driving. Give this model roads too: "
            '[inputs.roads], and  distances = "drive_time"  in its choice sets.'
        )
    if loan.rule.distances == "table":
        raise InputError(
            f"The parameters of {loan.source} were fitted on a table of distances, whose unit is unknown, so they "
            "cannot be used with drive times. Fit them on drive times, or give this model a table in the same unit."
        )
    if not (ratio := detour(market, loan.unit)):
        raise InputError("Every drive in the choice sets takes no time. Check the locations and the roads.")
    return 1 / ratio


def rule_keys(rule: ChoiceRule) -> str:
    keys = {"radius": rule.radius, "nearest": rule.most_stores, "small_store_size": rule.small_store_size}
    return ", ".join(f"{key} = {value:.7g}" for key, value in keys.items() if value is not None)


def _rule_warning(loan: Loan, rule: ChoiceRule, unit: str) -> dict[str, str]:
    theirs = loan.rule_in(unit, rule.in_minutes)
    a, b = ([r.radius or 0, r.most_stores or 0, r.small_store_size or 0] for r in (theirs, rule))
    messages = []
    if not np.allclose(a, b, rtol=[0.25 if rule.in_minutes != loan.rule.in_minutes else 0.01, 0.01, 0.01]):
        messages.append(
            f"The borrowed parameters were estimated with the choice sets  {rule_keys(theirs)}  and are used with  "
            f"{rule_keys(rule)}  ({'minutes' if rule.in_minutes else unit}). Other choice sets change the "
            "shares of stores and of the outside good."
        )
    if (loan.rule.distances == "table") != (rule.distances == "table"):
        kinds = ["great-circle distances", "a table of distances"]
        there, here = reversed(kinds) if loan.rule.distances == "table" else kinds
        messages.append(f"The borrowed parameters were estimated on {there}, and are used on {here}.")
        if rule.distances == "table":
            messages.append(f"The table is read as {unit}, so it cannot hold travel times.")
    return {"same_choice_sets": " ".join(messages)} if messages else {}


def _lender_warning(lent: Estimate) -> dict[str, str]:
    warned = " ".join(lent.warnings.values())
    found = {"lender_is_sound": f"Where the parameters were fitted: {warned}"} if warned else {}
    for name in (name for name in REASONS if name in lent.warnings):
        found[name] = f"The model that the parameters come from {REASONS[name].words}."
    return found


def _compared(market: Market, predicted: np.ndarray) -> dict[str, float]:
    observed = observed_revenue(market)
    rows = pd.isna(exclusions(market)) & (observed > 0) & (predicted > 0)
    target = np.log(observed[rows])
    total = float(np.sum((target - target.mean()) ** 2)) if rows.any() else 0.0
    ssr = float(np.sum((target - np.log(predicted[rows])) ** 2))
    return {"n_compared": int(rows.sum()), "r2": 1 - ssr / total if total > 0 else np.nan}
