"""Several models fitted side by side."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from tradearea.errors import InputError
from tradearea.estimation.core.market import Market
from tradearea.estimation.revenue.estimate import estimate
from tradearea.estimation.revenue.results import Estimate
from tradearea.parallel.workers import spread
from tradearea.study.choice_rule import Unit
from tradearea.study.revenue import RevenueModel
from tradearea.study.workers import Workers


@dataclass(frozen=True)
class Specification:
    model: RevenueModel
    unit: Unit
    start: Mapping[str, float] | None = None
    previous: Mapping[str, float] | None = None


def estimate_each(
    specifications: Iterable[tuple[Market, Specification]],
    workers: Workers | None = None,
    progress: Callable[[str], None] | None = None,
) -> list[Estimate | InputError]:
    """A model's fault is returned in its place, so that it can be laid at that model's door."""
    markets: list[Market] = []
    jobs = []
    for market, specification in specifications:
        # Most specifications differ only in their formulas, and their market is then held and sent once.
        place = next((j for j, known in enumerate(markets) if same_market(known, market)), len(markets))
        if place == len(markets):
            markets.append(market)
        jobs.append((place, specification))
    return spread(_fit, markets, jobs, workers, progress and (lambda text: progress(f"model {text}")))


def _fit(markets: list[Market], job: tuple[int, Specification]) -> Estimate | InputError:
    place, wanted = job
    try:
        return estimate(
            markets[place], wanted.model, wanted.start, previous=wanted.previous, unit=wanted.unit
        ).estimate
    except InputError as error:
        return InputError(str(error))


def same_market(one: Market, other: Market) -> bool:
    return (
        one.stores.equals(other.stores)
        and one.tracts.equals(other.tracts)
        and all(
            np.array_equal(getattr(one.pairs, name), getattr(other.pairs, name))
            for name in ("start", "store", "distance")
        )
    )
