"""A basket model's sample and the spread of its households' tastes."""

import math
from statistics import NormalDist

from tradearea.errors import counted
from tradearea.report.source import Row, Source

TASTES = {"alpha": "Price sensitivity", "shopping_cost": "Shopping cost"}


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

    def __init__(self, source: Source, name: str, taste: str, distribution: str) -> None:
        query = "select parameter, estimate from estimates where model = ? and parameter in (?, ?)"
        values = dict(source.db.execute(query, [name, taste, f"{taste}_sd"]).fetchall())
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


def spreads(source: Source, name: str, distribution: str) -> dict[str, Spread]:
    return {taste: Spread(source, name, taste, distribution) for taste in TASTES}
