"""A basket model's sample and the spread of its households' tastes. The report and the command line share it."""

import math
from statistics import NormalDist
from typing import Any

from tradearea.errors import counted
from tradearea.warehouse.connection import Connection

Row = dict[str, Any]
TASTES = {"alpha": "Price sensitivity", "shopping_cost": "Shopping cost"}
LEVELS = (0.1, 0.5, 0.9)


def sample_of(db: Connection, name: str) -> Row:
    found = db.execute("from basket_samples where model = ?", [name])
    return dict(zip((column[0] for column in found.description), found.fetchall()[0], strict=True))


def sample_in_words(sample: Row) -> str:
    n = sample["n_household_weeks"]
    text = (
        f"{counted(sample['n_households'], 'household')} over {counted(sample['n_weeks'], 'week')} from "
        f"{sample['first_week']}. Of {counted(n, 'household-week')}, {sample['n_listed'] / n:.1%} have a listed "
        f"product, {1 - (sample['n_listed'] + sample['n_empty']) / n:.1%} only other purchases and "
        f"{sample['n_empty'] / n:.1%} none."
    )
    if share := sample["imputed_share"]:
        text += f" {share:.1%} of the weekly prices are imputed."
    if far := sample["n_out_of_reach"]:
        text += f" Left out, with no listed chain within max_distance: {counted(far, 'household')}."
    return text


class Spread:
    """The fitted distribution of one taste."""

    def __init__(self, db: Connection, name: str, taste: str, distribution: str) -> None:
        query = "select parameter, estimate from estimates where model = ? and parameter in (?, ?)"
        values = dict(db.execute(query, [name, taste, f"{taste}_sd"]).fetchall())
        self.mean, self.sd = values[taste], values[f"{taste}_sd"]
        self.in_logs = taste == "alpha" and distribution == "lognormal"
        variance = math.log1p((self.sd / self.mean) ** 2) if self.in_logs else self.sd**2
        centre = math.log(self.mean) - variance / 2 if self.in_logs else self.mean
        self._normal = NormalDist(centre, max(math.sqrt(variance), 1e-12))

    def quantile(self, level: float) -> float:
        value = self._normal.inv_cdf(level)
        return math.exp(value) if self.in_logs else value

    def share_below(self, value: float) -> float:
        if self.in_logs:
            return self._normal.cdf(math.log(value)) if value > 0 else 0.0
        return self._normal.cdf(value)


def spreads(db: Connection, name: str, distribution: str) -> dict[str, Spread]:
    return {taste: Spread(db, name, taste, distribution) for taste in TASTES}


def cost_of_a_stop(found: dict[str, Spread]) -> float | None:
    """In money, to a household with the median of each taste. None unless both are positive."""
    alpha, cost = (found[taste].quantile(0.5) for taste in TASTES)
    return cost / alpha if alpha > 0 and cost > 0 else None


def percentiles(
    db: Connection, name: str, found: dict[str, Spread], by_household: bool
) -> list[tuple[str, list[float]]]:
    """At `LEVELS`, of the fitted distributions and of the households' own estimates."""
    rows = []
    for taste, label in TASTES.items():
        rows.append((f"{label}, fitted distribution", [found[taste].quantile(level) for level in LEVELS]))
        query = f"select quantile_cont({taste}, {list(LEVELS)}) from basket_households where model = ?"
        if by_household and (own := db.execute(query, [name]).fetchall()[0][0]):
            rows.append((f"{label}, household by household", own))
    return rows


def households_in_words(db: Connection, name: str) -> str:
    query = "select status, count(*) from basket_households where model = ? group by status"
    n = dict(db.execute(query, [name]).fetchall())
    reasons = {"never bought": "never bought a listed product", "unbounded": "had too few kinds of basket"}
    others = " and ".join(f"{n[status]:,} {reason}" for status, reason in reasons.items() if status in n)
    text = f"Estimates of their own exist for {n.get('estimated', 0):,} of {counted(sum(n.values()), 'household')}"
    return f"{text}; {others}." if others else f"{text}."
