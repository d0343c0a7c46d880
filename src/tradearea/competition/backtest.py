"""Tests a model's diversion against what happened when stores opened and closed.

Stores are matched to their revenues in one period, and then opened and closed as they were up to a later one. The
predicted changes in the revenue of the stores that stayed are compared with the observed ones. Those stores' later
revenues reach the prediction only through their total.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import cKDTree

from tradearea.competition.backtest_verdicts import verdict
from tradearea.errors import InputError, counted
from tradearea.estimation.revenue.demand import Demand
from tradearea.estimation.revenue.effects import targets
from tradearea.estimation.revenue.matching import Matcher
from tradearea.estimation.revenue.panel.links import first_ids
from tradearea.estimation.revenue.panel.stack import Panel, Stack
from tradearea.estimation.revenue.periods import chosen_periods, period_of
from tradearea.estimation.revenue.results import Estimate, Fitted
from tradearea.estimation.revenue.sample import exclusions, observed_revenue
from tradearea.spatial.sphere import KM_PER_UNIT, chord, unit_vectors
from tradearea.study.backtest import Backtest

ENTRANTS = ("observed", "typical")
_SIMPLE_MILES = 3.0
_FEWEST_STORES = 10


@dataclass(frozen=True)
class Backtested:
    """A backtest.

    Attributes
    ----------
    scores : DataFrame
        For entrants "observed" and "typical": slope, std_error, skill and verdict, and the simple rule's scores.
    stores : DataFrame
        For each kind of entrant and each scored store: predicted_change and observed_change, in logs.
    events : DataFrame
        Each opening and closing with its revenue, largest first.
    """

    scores: pd.DataFrame
    stores: pd.DataFrame
    events: pd.DataFrame


@dataclass(frozen=True)
class _Period:
    """One period's stores, with the model on them."""

    stack: Stack
    demand: Demand
    # store_id, chain, lat, lon, line (the id that linked stores share), open_share and revenue (blank if not used).
    stores: pd.DataFrame

    @classmethod
    def of(cls, panel: Panel, estimate: Estimate, label: str, replaced: dict[str, str]) -> "_Period":
        stack = panel.stack([label])
        market = stack.market
        stores = market.stores[["store_id", "chain", "lat", "lon"]].assign(
            line=first_ids(market.stores["store_id"], replaced),
            open_share=stack.open_share,
            revenue=targets(market),
        )
        if not (stores["revenue"] > 0).any():
            raise InputError(f"No store has a revenue in {label}, so there is nothing to backtest against.")
        # From the stores of all periods, so that a chain has the same stand-in before and after.
        demand = _with_stand_ins(estimate, panel.stores).on(market).demand
        return cls(stack, demand.with_effects(None), stores)

    def unexplained(self, parameters: np.ndarray) -> float:
        """Total observed revenue over the total that the formulas predict."""
        return (
            self.stores["revenue"].sum()
            / self.demand.revenues(parameters)[self.stores["revenue"].notna()].sum()
        )


def backtest(fitted: Fitted, panel: Panel, wanted: Backtest) -> Backtested:
    # The tracts' budgets hold as given in the period that the model describes.
    estimate, parameters, period = fitted.estimate, fitted.parameters, period_of(fitted.market.stores)
    first, last = str(wanted.start), str(wanted.end)
    if chosen_periods(panel.stores, [first, last], "backtest") != [first, last]:
        raise InputError(f"The backtest goes from {first} back to {last}. Swap from and to.")
    replaced = panel.replaced([first, last]) if panel.link_stores else {}
    before, after = (_Period.of(panel, estimate, label, replaced) for label in (first, last))

    growth = 1.0
    if estimate.panel and first in estimate.panel.periods:
        growth = estimate.panel.growth[estimate.panel.periods.index(first)]
    elif not panel.tracts_have_periods and period != first:
        known = after if period == last else None
        own = known.unexplained(parameters) if known else _unexplained(fitted)
        growth = before.unexplained(parameters) / own if np.isfinite(own) else 1.0
    then = np.r_[parameters[:-1], growth * parameters[-1]]
    effects, baseline, is_matched = _matched(before.demand, before.stores["revenue"].to_numpy(), then)
    old = before.stores.assign(effect=effects, predicted=baseline, is_matched=is_matched)
    # Of two linked ids in one period, the later stands for the store.
    earlier = old.sort_values("open_share", kind="stable").groupby("line").last(skipna=False)
    earlier = earlier[["effect", "predicted"]].join(earlier[["revenue", "open_share"]].add_suffix("_before"))
    new = after.stores.join(earlier, on="line")
    is_new = new["open_share_before"].isna().to_numpy()
    is_scored = (new[["open_share", "open_share_before"]] == 1).all(axis=1)
    is_scored = (is_scored & (new[["revenue", "revenue_before"]] > 0).all(axis=1)).to_numpy()
    typical = new["chain"].map(old[old["is_matched"]].groupby("chain")["effect"].mean()).fillna(0.0)
    demand = after.demand.with_effects(np.where(is_new, typical, new["effect"]))

    events, scored = _events(old, new), new[is_scored]
    if len(scored) < _FEWEST_STORES:
        raise InputError(
            f"Only {counted(len(scored), 'store')} had revenue throughout both {first} and {last}, which is too few "
            "to backtest. Check that stores keep their store_id from one period to the next."
        )
    if events.empty:
        raise InputError(
            f"No store opened or closed between {first} and {last}, so there is nothing to backtest. Choose periods "
            "that are further apart, or remove the backtest."
        )
    radius = wanted.radius or _SIMPLE_MILES * KM_PER_UNIT["mi"] / KM_PER_UNIT[panel.unit]
    observed, weight = np.log(scored["revenue"] / scored["revenue_before"]), np.sqrt(scored["revenue_before"])
    rows, tables = [], []
    for entrants in ENTRANTS:
        # A store that was open for part of either period is neither scored nor a steady rival.
        is_free = (is_new | (new[["open_share", "open_share_before"]] < 1).any(axis=1)) & (
            entrants == "observed"
        )
        revenue = _later_revenue(
            demand, new["revenue"].to_numpy(), is_free.to_numpy(), then, not panel.tracts_have_periods
        )
        predicted = np.log(revenue[is_scored] / scored["predicted"])
        simple = _simple_rule(old, new, events, entrants, radius, panel.unit)[is_scored]
        score = scores(predicted, observed, weight, scored["chain"])
        if not np.isfinite(score["slope"]):
            raise InputError(
                f"None of the stores that opened or closed between {first} and {last} shares a tract with a store "
                "that stayed, so there is nothing to backtest. Choose other periods, or widen the choice sets."
            )
        others = {
            f"simple_{name}": value
            for name, value in scores(simple, observed, weight, scored["chain"]).items()
        }
        rows.append(
            {"entrants": entrants, "n_stores": len(scored), **score, "verdict": verdict(score), **others}
        )
        changes = {"predicted_change": predicted, "observed_change": observed, "simple_change": simple}
        tables.append(scored[["store_id", "chain", "revenue_before"]].assign(entrants=entrants, **changes))
    fitted_on = estimate.panel.periods if estimate.panel else [] if estimate.borrowed_from else [period]
    about = {
        "n_openings": (events["event"] == "opened").sum(),
        "n_closings": (events["event"] == "closed").sum(),
        "in_sample": last in fitted_on,
        "simple_radius": radius,
        "n_replaced": len(panel.replaced([first, last])),
    }
    periods = {"from_period": first, "to_period": last}
    return Backtested(
        pd.DataFrame([periods | row | about for row in rows]),
        pd.concat(tables, ignore_index=True).assign(**periods),
        events[["store_id", "chain", "event", "revenue"]].assign(**periods),
    )


def scores(predicted: object, observed: pd.Series, weight: pd.Series, chain: pd.Series) -> dict[str, float]:
    """The weighted slope of observed on predicted changes within chains, its robust error, and the skill."""
    w, code = weight.to_numpy(), pd.factorize(chain)[0]
    x, y = (
        v - (np.bincount(code, w * v) / np.bincount(code, w))[code]
        for v in map(np.asarray, (predicted, observed))
    )
    if w @ x**2 < 1e-14 * w.sum():
        return {"slope": np.nan, "std_error": np.nan, "skill": 0.0}
    slope, spare = (w * x) @ y / (w @ x**2), max(len(x) - code.max() - 2, 1)
    error = np.sqrt(np.sum((w * x * (y - slope * x)) ** 2) * len(x) / spare) / (w @ x**2)
    return {
        "slope": slope,
        "std_error": error,
        "skill": 1 - w @ (y - x) ** 2 / (w @ y**2) if y.any() else np.nan,
    }


def _unexplained(fitted: Fitted) -> float:
    known = pd.isna(exclusions(fitted.market))
    return (
        observed_revenue(fitted.market)[known].sum() / fitted.unmatched_revenues[known].sum()
        if known.any()
        else np.nan
    )


def _with_stand_ins(estimate: Estimate, stores: pd.DataFrame) -> Estimate:
    """A chain that the fit never saw takes the effect of the commonest that it did. Matching makes up the rest."""
    coding = estimate.coding
    if coding.pooled or not (known := coding.levels.get("store:chain")):
        return estimate
    counts = stores["chain"].value_counts()
    common = next((chain for chain in counts.index if chain in known), known[0])
    stand_ins = {chain: common for chain in counts.index if chain not in known} | coding.stand_ins
    return estimate.model_copy(update={"coding": replace(coding, stand_ins=stand_ins)})


def _matched(
    demand: Demand, revenue: np.ndarray, parameters: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By store: the effect, the predicted revenue, and whether that equals the observed."""
    matcher = Matcher.of_stores(demand, revenue, parameters)
    match = matcher.solve(parameters)
    if not match.converged:
        raise InputError(
            "The stores' revenues could not be matched for the backtest. Check the fit's warnings."
        )
    effects = matcher.effects(match.values)
    return effects, demand.with_effects(effects).revenues(parameters), matcher.members @ match.matched > 0


def _later_revenue(
    demand: Demand, revenue: np.ndarray, is_free: np.ndarray, parameters: np.ndarray, grows: bool
) -> np.ndarray:
    """The free stores are matched to their revenues. If budgets grow, they do so by what explains the total."""
    known, parameters = np.isfinite(revenue), parameters.copy()
    for _ in range(50):
        effects, predicted, _ = _matched(demand, np.where(is_free, revenue, np.nan), parameters)
        gap = revenue[known].sum() / predicted[known].sum() if grows else 1.0
        if abs(gap - 1) < 1e-7:
            break
        demand, parameters[-1] = demand.with_effects(effects), parameters[-1] * gap
    return predicted


def _events(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """The stores that are open for more of one period than of the other, with the revenue that this accounts for."""
    sums = [each.groupby("line")[["open_share", "revenue"]].sum(min_count=1) for each in (old, new)]
    places = pd.concat([old, new]).groupby("line")[["store_id", "chain", "lat", "lon"]].last()
    before, after = (each.reindex(places.index) for each in sums)
    gained = after["open_share"].fillna(0).clip(upper=1) - before["open_share"].fillna(0).clip(upper=1)
    longer = after.where(gained > 0, before)
    events = places.assign(
        event=np.where(gained > 0, "opened", "closed"),
        revenue=longer["revenue"] / longer["open_share"] * gained.abs(),
        share=gained.abs(),
    )
    return events[gained.abs() > 1e-9].sort_values(
        ["revenue", "store_id"], ascending=[False, True], ignore_index=True
    )


def _simple_rule(
    old: pd.DataFrame, new: pd.DataFrame, events: pd.DataFrame, entrants: str, radius: float, unit: str
) -> np.ndarray:
    """Each event's sales go to, or come from, the stores within the radius in proportion to their revenue."""
    opened, sales = (events["event"] == "opened").to_numpy(), events["revenue"]
    if entrants == "typical":
        whole = old[old["open_share"] == 1]
        usual = events["chain"].map(whole.groupby("chain")["revenue"].mean()).fillna(whole["revenue"].mean())
        sales = sales.mask(opened, usual * events["share"])
    near = cKDTree(unit_vectors(events)).query_ball_point(unit_vectors(new), chord(radius, unit))
    start = np.cumsum([0, *map(len, near)])
    within = sparse.csr_array(
        (np.ones(start[-1]), np.concatenate([[], *near]).astype(int), start), (len(new), len(events))
    )
    pool = new["revenue_before"].fillna(0).to_numpy() @ within
    # As a gain over the pool for a closing, and the mirror of one for an opening, which so never takes more than all.
    change = np.log1p(sales.fillna(0).to_numpy() / np.where(pool > 0, pool, np.inf))
    return within @ np.where(opened, -change, change)
