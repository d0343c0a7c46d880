"""Figures at every draw of the parameters, worked out in full or read off a line that has been checked."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass
from itertools import chain, islice, starmap

import numpy as np

from tradearea.competition.prices.intervals import PriceFigures
from tradearea.competition.prices.spending import Spending
from tradearea.competition.repeated import Screens
from tradearea.estimation.core.draws import Tails
from tradearea.estimation.core.linearised import Check, Line, Scales, probes
from tradearea.estimation.revenue.demand import Demand
from tradearea.estimation.revenue.effects import Rematcher
from tradearea.parallel.workers import stream
from tradearea.study.intervals import Intervals
from tradearea.study.workers import Workers

# Pairs times draws, from which matching or pricing every draw takes more than some seconds.
_MUCH_WORK = 2e8
# The draws that are worked out in full to check a line.
_CHECKED = 8
# A probe's prices are solved this much more closely than a draw's, since their error is multiplied.
_FOR_PROBES = 0.1
# The most figures, over several draws, in one pass of the kernel.
_TOGETHER = 1_000_000
# The draws that are read off a line at once.
_OFF_A_LINE = 16


@dataclass(frozen=True)
class Figures:
    """One vector: each merger's prices come last among the reported figures, and the screens' levels after those."""

    demand: Demand
    rematcher: Rematcher | None
    screens: Screens | None
    prices: list[PriceFigures]

    @property
    def _cuts(self) -> np.ndarray:
        """Where each merger's prices start, and where the last end."""
        first = self.screens.n_reported if self.screens else 0
        return np.cumsum([first, *(len(each.at_estimate) for each in self.prices)])

    @property
    def n_reported(self) -> int:
        return int(self._cuts[-1])

    @property
    def scales(self) -> Scales:
        whole = Scales.joined([each.scales for each in (self.screens, *self.prices) if each])
        n_screens = len(self.screens.scales.most) if self.screens else 0
        order = np.r_[: self._cuts[0], n_screens : len(whole.most), self._cuts[0] : n_screens]
        return Scales(whole.negligible[order], whole.most[order], whole.group[order])

    def at(self, job: tuple[np.ndarray, float]) -> list[np.ndarray]:
        """The job is some rows of parameters, and what to multiply the tolerances of prices by."""
        (rows, slack), first, found = job, self._cuts[0], []
        drawn = [(self.rematcher.at(row) if self.rematcher else self.demand, row) for row in rows]
        kernels = [demand.kernel(row) for demand, row in drawn]
        screened = self.screens.at(kernels) if self.screens else [np.zeros(0)] * len(rows)
        for values, spending in zip(screened, starmap(Spending, drawn), strict=True):
            prices = (each.at(spending, slack) for each in self.prices)
            found.append(np.concatenate([values[:first], *prices, values[first:]]))
        return found

    def each(
        self, rows: np.ndarray, slack: float, workers: Workers | None
    ) -> Generator[np.ndarray, None, None]:
        size = 1 if self.rematcher or self.prices else int(np.clip(_TOGETHER // self.n_reported, 1, 8))
        jobs = [(rows[first : first + size], slack) for first in range(0, len(rows), size)]
        with closing(stream(Figures.at, self, jobs, workers, 4)) as running:
            yield from chain.from_iterable(running)

    def flags(self, values: np.ndarray) -> np.ndarray:
        if not self.screens:
            return np.zeros((2, 0), bool)
        return self.screens.flags(np.r_[values[: self._cuts[0]], values[self.n_reported :]])

    def unsolved(self, values: np.ndarray) -> np.ndarray:
        return np.isnan(values[self._cuts[:-1]])


@dataclass(frozen=True)
class OverDraws:
    #: By reported figure: the lower end, the upper, and whether they are rough. That is NaN with no line.
    ends: np.ndarray
    #: Of being presumed and of being flagged, by place.
    chances: np.ndarray
    #: For each merger with prices, the draws that have none.
    unsolved: np.ndarray
    linearised: bool


def over_draws(
    figures: Figures,
    draws: np.ndarray,
    settings: Intervals,
    workers: Workers | None,
    progress: Callable[[str], None] | None,
) -> OverDraws:
    tails, say = Tails(figures.n_reported, len(draws), settings.level), progress or (lambda text: None)
    (line, check), size = _line(figures, draws, settings, workers, say), tails.batch_size

    def rows() -> Generator[np.ndarray, None, None]:
        if line:
            parts = [slice(first, first + _OFF_A_LINE) for first in range(0, len(draws), _OFF_A_LINE)]
            here = Workers(cores=workers.cores if workers else None)
            with closing(stream(Line.at, line, parts, here, 1)) as reading:
                yield from chain.from_iterable(reading)
            return
        with closing(figures.each(draws, 1.0, workers)) as running:
            for done, values in enumerate(running, 1):
                say(f"draw {done:,} of {len(draws):,}")
                yield values

    counts, unsolved = 0, 0
    with closing(rows()) as running:
        while batch := list(islice(running, size)):
            tails.add([values[: figures.n_reported] for values in batch])
            counts += sum(map(figures.flags, batch))
            unsolved += sum(map(figures.unsolved, batch))
    ends = np.array([*tails.ends(), np.full(figures.n_reported, np.nan)])
    ends = check.widened(ends[:2], figures.scales) if check else ends
    return OverDraws(ends, np.divide(counts, len(draws)), np.array(unsolved), bool(line))


def _line(
    figures: Figures,
    draws: np.ndarray,
    settings: Intervals,
    workers: Workers | None,
    say: Callable[[str], None],
) -> tuple[Line, Check] | tuple[None, None]:
    """None if every draw is to be worked out in full."""
    is_slow = len(figures.demand.market.pairs) * len(draws) > _MUCH_WORK and len(draws) > 2 * draws.shape[1]
    if not (figures.rematcher or figures.prices) or not (
        is_slow if settings.linearise is None else settings.linearise
    ):
        return None, None
    # The draws are normal in log alpha.
    moving = np.c_[draws[:, :-1], np.log(draws[:, -1])]
    if figures.rematcher:
        moving = np.where(figures.rematcher.absorbed, moving.mean(axis=0), moving)
    points, weights = probes(moving)
    points[:, -1] = np.exp(points[:, -1])
    jobs = np.vstack([points, draws[:_CHECKED]])
    scales = figures.scales
    values = np.empty((len(jobs), len(scales.most)))
    with closing(figures.each(jobs, _FOR_PROBES, workers)) as running:
        for done, row in enumerate(running):
            values[done] = row
            say(f"linearising, {done + 1:,} of {len(jobs):,}")
    line = Line(values[: len(points)], weights, scales)
    check = line.check(values[len(points) :])
    return (line, check) if check.is_passed else (None, None)
