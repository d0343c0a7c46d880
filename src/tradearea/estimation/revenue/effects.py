"""A fit with its stores matched to their revenues, and what to say of the match."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tradearea.errors import InputError, counted, listing
from tradearea.estimation.core.market import Market
from tradearea.estimation.core.rows import point_to
from tradearea.estimation.revenue.demand import Demand
from tradearea.estimation.revenue.matching import Match, Matcher
from tradearea.estimation.revenue.periods import period_of, spans
from tradearea.estimation.revenue.results import EFFECT, Fitted
from tradearea.estimation.revenue.sample import exclusions, observed_revenue

# In utility. Past it, the stores with no revenue, which keep an effect of 0, are out of scale with the rest.
_FAR_FROM_ZERO = 0.5
# In log revenue: for a store to count as matched, and for the match at each draw of the parameters.
_MATCHED, _FOR_DRAWS = 1e-6, 1e-5
_TOO_LARGE = "sells more than its tracts can spend"


def targets(market: Market) -> np.ndarray:
    """Blank for a store on the edge of the map too, some of whose customers live beyond it."""
    return np.where(pd.isna(exclusions(market)), observed_revenue(market), np.nan)


def matched(fitted: Fitted) -> Fitted:
    """The fit itself, unless its model matches revenues."""
    if not fitted.estimate.model.matches:
        return fitted
    wanted, parameters = targets(fitted.market), fitted.parameters
    if not (wanted > 0).any():
        raise InputError(
            "match_revenues is set, and no store in a choice set has a revenue. If the column has another name, set  "
            'columns = { revenue = "..." }  under [inputs.stores]. If there is none, remove match_revenues.'
        )
    matcher = Matcher.of_stores(fitted.demand.with_effects(None), wanted, parameters)
    match = matcher.solve(parameters)
    demand = matcher.demand_at(match.values)
    demand.market = replace(fitted.market, stores=fitted.market.stores.assign(**{EFFECT: demand.effects}))
    warnings = fitted.estimate.warnings | _warnings(Fitted(fitted.estimate, demand), match)
    return Fitted(fitted.estimate.model_copy(update={"warnings": warnings}), demand)


def with_effects(market: Market, known: pd.DataFrame) -> Market:
    """`known` has rows of `store_effects`, with their chains. A store that it lacks has its chain's usual effect."""
    stores, usual = market.stores, known[known["matched"].astype(bool)].groupby("chain")["effect"].median()
    effects = stores["store_id"].map(known.set_index("store_id")["effect"]).fillna(stores["chain"].map(usual))
    return replace(market, stores=stores.assign(**{EFFECT: effects.fillna(0.0)}))


def store_effects(fitted: Fitted) -> pd.DataFrame:
    stores, wanted, reasons = fitted.market.stores, targets(fitted.market), exclusions(fitted.market)
    is_matched = np.isclose(fitted.revenues, wanted, rtol=_MATCHED, atol=0) | (wanted == 0)
    reasons[~is_matched & pd.isna(reasons)] = _TOO_LARGE
    return stores[["store_id", "chain"]].assign(
        effect=fitted.demand.effects,
        matched=is_matched,
        target=wanted,
        modelled=fitted.revenues,
        not_matched_because=pd.Series(reasons, dtype="str"),
    )


def _part_periods(fitted: Fitted) -> dict[str, str]:
    """Only a panel scales up the revenue of a store that opened during the period."""
    stores, period = fitted.market.stores, period_of(fitted.market.stores)
    if (
        fitted.estimate.panel
        or "opened" not in stores
        or not (period and (days := spans([period], [period])))
    ):
        return {}
    is_late = pd.to_datetime(stores["opened"]).between(*days[0], inclusive="neither").to_numpy()
    if not (is_late := is_late & (targets(fitted.market) > 0)).any():
        return {}
    return {
        "whole_period_revenues": f"{point_to(stores, 'store', is_late)}: it opened during {period}, and its revenue is "
        "matched as if it were for the whole period, so its shares may be too low. Fit with periods, or scale up or "
        "blank that revenue."
    }


def _warnings(fitted: Fitted, match: Match) -> dict[str, str]:
    table, found = store_effects(fitted), _part_periods(fitted)
    short = table[table["not_matched_because"] == _TOO_LARGE].sort_values(
        ["target", "store_id"], ascending=False
    )
    named = listing([f"{row.store_id} ({row.modelled / row.target:.0%})" for row in short.itertuples()], 10)
    if not match.converged:
        found["not_matched"] = (
            f"The search for store effects stopped with {counted(len(short), 'store')} still unmatched: {named}. This "
            "happens when a mu is near 0. Give it a value under fixed."
        )
    elif len(short):
        found["revenues_matched"] = (
            f"{counted(len(short), 'store')} cannot be matched, as the tracts in reach cannot spend what the stores there "
            f"sell. The model gives each only this share of its revenue: {named}. The rest are matched. Look for "
            "wholesalers, tourist towns or wrong locations. If there are many, check that revenue and income cover the "
            "same span, widen the choice sets, or raise alpha. See the table store_effects."
        )
    mean = table["effect"][table["target"] > 0].mean()
    if fitted.estimate.borrowed_from and abs(mean) > _FAR_FROM_ZERO:
        others = int((table["not_matched_because"] == "no revenue").sum())
        found["effects_near_zero"] = (
            f"The matched stores' mean effect is {mean:+.2f}, far from 0: they sell much {'more' if mean > 0 else 'less'} "
            "than the borrowed parameters predict. Check that revenue and income cover the same span in the same currency."
        ) + (
            f" The {counted(others, 'store')} with no revenue keep an effect of 0, so the matched stores' shares may be too "
            f"{'high' if mean > 0 else 'low'}."
        ) * bool(others)
    return found


def ignored_revenues(observed: np.ndarray, predicted: np.ndarray) -> str | None:
    """What a screen of these stores leaves out when its model is not matched."""
    if not (known := (observed > 0) & (predicted > 0)).any():
        return None
    miss = np.median(np.abs(predicted[known] / observed[known] - 1))
    return (
        f"Shares and diversion use predicted revenues, and ignore what each store really sells. For half of the parties' "
        f"{counted(int(known.sum()), 'store')} with a revenue, the prediction is off by more than {miss:.0%}. To use the "
        "true revenues, set  match_revenues = true  under the model."
    )


@dataclass(frozen=True)
class Rematcher:
    """The demand at other parameters, with every store matched again."""

    matcher: Matcher
    match: Match

    @classmethod
    def of(cls, fitted: Fitted) -> "Rematcher":
        parameters = fitted.parameters
        matcher = Matcher.of_stores(fitted.demand, targets(fitted.market), parameters)
        match = matcher.solve(parameters, fitted.demand.effects @ matcher.members)
        inverse = matcher.inverse_at(
            parameters, match.values, fitted.revenues @ matcher.members, match.matched
        )
        return cls(matcher, replace(match, inverse=inverse))

    @property
    def absorbed(self) -> np.ndarray:
        """By parameter: whether its term varies by store alone, among stores whose effects undo any change in it."""
        demand, design = self.matcher.demand, self.matcher.demand.design
        has_none = demand.market.reached & (self.matcher.members.sum(axis=1) == 0)
        undone = (design.feature_pair == 0) & (abs(design.features).T @ has_none.astype(float) == 0)
        found = np.zeros(len(demand.names), bool)
        found[: demand.n_utility] = undone[design.term_feature] & (design.term_basis == 0)
        return found

    def at(self, parameters: np.ndarray) -> Demand:
        return self.matcher.demand_at(
            self.matcher.solve(parameters, self.match.values, self.match.inverse, _FOR_DRAWS).values
        )
