"""Bertrand prices, one for each chain and product, with and without a ban on selling below cost."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradearea.errors import InputError, counted, listing
from tradearea.estimation.basket.pricing.demand import Demand, Sales
from tradearea.estimation.basket.pricing.deviations import NO_GAIN, Deviation, best_deviation
from tradearea.estimation.core.bertrand import Equilibrium, equilibrium_prices, marginal_costs
from tradearea.names import label_key
from tradearea.study.basket import NEEDS_LOGNORMAL


@dataclass(frozen=True)
class Regime:
    solved: Equilibrium
    sales: Sales
    deviation: Deviation

    @property
    def prices(self) -> np.ndarray:
        return self.solved.prices

    @property
    def status(self) -> str:
        if not self.solved.converged:
            return "not_converged"
        return "local_only" if self.deviation.gain > NO_GAIN else "equilibrium"


@dataclass(frozen=True)
class Ban:
    demand: Demand
    owner: np.ndarray
    costs: np.ndarray
    costs_given: bool
    free: Regime
    banned: Regime

    def prices(self) -> pd.DataFrame:
        """One row for each pair."""
        seen = self.demand.observed
        table = self.demand.pairs.assign(
            owner=self.owner, cost=self.costs, mean_price=self.demand.mean_prices
        )
        for when, regime in self._regimes().items():
            table[f"price_{when}"], table[f"quantity_{when}"] = regime.prices, regime.sales.quantities
            table[f"profit_{when}"] = (regime.prices - self.costs) * regime.sales.quantities
        both, slack = np.array([self.free.prices, self.banned.prices]), 1e-6 * self.demand.mean_prices
        outside = (both < np.nanmin(seen, axis=0) - slack) | (both > np.nanmax(seen, axis=0) + slack)
        return table.assign(below_cost=self.free.prices < self.costs, extrapolated=outside.any(axis=0))

    def changes(self) -> dict[str, float]:
        before, after = self.free, self.banned
        bought = before.sales.quantities
        profit = [(each.prices - self.costs) @ each.sales.quantities for each in (before, after)]
        return {
            "price_change": (after.prices - before.prices) @ bought / (before.prices @ bought),
            "profit_change": profit[1] - profit[0],
            "surplus_change": after.sales.surplus - before.sales.surplus,
        }

    def summary(self) -> dict[str, object]:
        table, before = self.prices(), self.free.sales
        spend = self.free.prices @ before.quantities
        row = {
            "costs_given": self.costs_given,
            "n_prices": len(table),
            "n_below_cost": table["below_cost"].sum(),
            "n_unexplained": ((table["mean_price"] < self.costs) & ~table["below_cost"]).sum(),
            "n_negative_costs": (self.costs < 0).sum(),
            "n_at_zero": ((self.free.prices <= 0) | (self.banned.prices <= 0)).sum(),
            "n_extrapolated": table["extrapolated"].sum(),
            "spend": spend,
            "profit": table["profit_before"].sum(),
            **self.changes(),
        }
        for when, regime in self._regimes().items():
            row |= {
                f"status_{when}": regime.status,
                f"residual_{when}": regime.solved.residual,
                f"deviation_gain_{when}": regime.deviation.gain,
                f"deviating_owner_{when}": regime.deviation.owner,
            }
        return {key: value.item() if isinstance(value, np.generic) else value for key, value in row.items()}

    def _regimes(self) -> dict[str, Regime]:
        return {"before": self.free, "after": self.banned}


def simulate_ban(
    demand: Demand,
    owner: np.ndarray | None = None,
    costs: np.ndarray | None = None,
    max_evaluations: int = 2000,
    progress: Callable[[str], None] = lambda message: None,
    near: Ban | None = None,
) -> Ban:
    """`owner` and `costs` follow `demand.pairs`. Unless given, each chain is its own owner, and costs are those at
    which mean observed prices meet the first-order conditions with no ban. No price goes below zero.

    `near` is the ban for a demand much like this one. The search then starts from its prices, and is a quicker one.
    """
    if demand.options.distribution != "lognormal":
        raise InputError(NEEDS_LOGNORMAL)
    if not (demand.tastes.alpha > 0).all():
        raise InputError("Profit has no maximum, as some households' alpha is not above zero.")
    owners = np.asarray(demand.pairs["chain"] if owner is None else owner, dtype=str)
    start = demand.mean_prices
    quantities, slopes = demand(start)
    tolerance = 1e-10 if near is None else 1e-5
    if (idle := np.flatnonzero(~(slopes.diagonal() < 0))).size:
        product, chain = demand.pairs.iloc[idle[0]]
        raise InputError(
            f"The model has no demand for {product} at {chain} that responds to price, so no price is best. "
            "Leave out the product or the chain."
        )
    known = marginal_costs(start, quantities, slopes, owners) if costs is None else np.asarray(costs, float)
    if known.shape != start.shape or not np.isfinite(known).all():
        raise InputError(f"costs needs a number for each of the {len(start)} rows of demand.pairs.")

    def solve(start: np.ndarray, floors: np.ndarray) -> Regime:
        solved = equilibrium_prices(demand, known, owners, start, floors, tolerance, max_evaluations)
        deviation = best_deviation(demand, solved.prices, known, owners, floors, progress, near is not None)
        return Regime(solved, demand.at(solved.prices), deviation)

    def settle(start: np.ndarray, floors: np.ndarray, restarts: int) -> Regime:
        """Starts again from a profitable deviation. If that finds nothing better, the first answer stands."""
        first = last = solve(start, floors)
        for _ in range(restarts):
            if last.deviation.owner is not None:
                last = solve(last.deviation.prices, floors)
        return last if last.status == "equilibrium" else first

    restarts = len(set(owners)) + 1
    progress("prices with no ban")
    # Backed-out costs mean something only at the prices that they came from.
    free = settle(
        start if near is None or costs is None else near.free.prices,
        np.zeros(len(known)),
        0 if costs is None else restarts,
    )
    banned = free
    if (free.prices < known).any():
        progress("prices under the ban")
        # From a peak that is only local, a jump to another would be put down to the ban.
        banned = settle(free.prices, np.maximum(known, 0), restarts * (free.status == "equilibrium"))
    return Ban(demand, owners, known, costs is not None, free, banned)


def pair_costs(
    pairs: pd.DataFrame, rows: pd.DataFrame, chains: Iterable[str], files: Iterable[str]
) -> tuple[np.ndarray, list[str]]:
    """Each pair's cost in `rows`, and warnings. A chain's own row comes before the row with no chain."""
    known = set(map(label_key, chains))
    given: dict[tuple[str, str | None], dict] = {}
    strays = []
    for row in rows.to_dict("records"):
        chain = None if pd.isna(row["chain"]) else label_key(row["chain"])
        first = given.setdefault((row["product_id"], chain), row)
        if first["cost"] != row["cost"]:
            where = "with no chain" if chain is None else f"at {row['chain']}"
            raise InputError(
                f"{_place(row)}: {row['product_id']} {where} costs {row['cost']:g}, but {first['cost']:g} in "
                f"{_place(first)}. Keep one of the rows."
            )
        if chain is not None and chain not in known:
            strays.append(row)
    warnings = []
    if strays:
        warnings.append(
            f'{_place(strays[0])}: there is no purchase at a chain "{strays[0]["chain"]}", so this cost is not used '
            f"({counted(len(strays), 'such row')} in all). Check the spelling.",
        )
    names = list(zip(pairs["product_id"], pairs["chain"], strict=True))
    found = [given.get((product, label_key(chain))) or given.get((product, None)) for product, chain in names]
    if lacking := [" at ".join(pair) for pair, row in zip(names, found, strict=True) if row is None]:
        raise InputError(
            f"{listing(files)}: there is no cost for {listing(lacking)}. Add a row for each, with the chain blank if "
            "every chain pays the same. Or remove [inputs.costs], to have all costs backed out of prices."
        )
    return np.array([row["cost"] for row in found if row], float), warnings


def _place(row: dict) -> str:
    return f"{row['source_file']}, row {row['source_row']}"
