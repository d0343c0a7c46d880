"""Intervals for diversion and the merger screen, and each place's chance of being flagged."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradearea.competition.deal import Deal
from tradearea.competition.flows import Flows
from tradearea.competition.groups import Groups
from tradearea.competition.over_draws import Figures, over_draws
from tradearea.competition.prices.intervals import ROUGH, PriceFigures, PriceIntervals, marked
from tradearea.competition.repeated import MergerFigures, Screens, SetDiversion
from tradearea.errors import InputError
from tradearea.estimation.core.draws import Tails
from tradearea.estimation.revenue.effects import Rematcher
from tradearea.estimation.revenue.parameter_draws import draw_parameters
from tradearea.study.intervals import Intervals
from tradearea.study.merger import Merger
from tradearea.study.workers import Workers

_MOST_BYTES = 1e9


@dataclass(frozen=True)
class ScreenIntervals:
    #: The overlap: delta with its ends, the verdict, chance_presumed and chance_flagged.
    tracts: pd.DataFrame
    #: The parties' stores: the same, and diversion and guppi with their ends.
    stores: pd.DataFrame


@dataclass(frozen=True)
class Uncertain:
    #: from_chain, to_chain, diversion, diversion_lower and diversion_upper.
    chains: pd.DataFrame
    #: The same by owner.
    owners: pd.DataFrame
    mergers: dict[str, ScreenIntervals]
    #: For the mergers that have prices.
    prices: dict[str, PriceIntervals]
    #: Reasons to doubt the intervals.
    warnings: list[str]
    #: "all" figures, only the "prices", or None.
    linearised: str | None
    #: The linearised figures that missed their check.
    n_rough: int


def intervals(
    flows: Flows,
    settings: Intervals,
    mergers: Mapping[str, tuple[Deal, Merger]],
    seed: int,
    workers: Workers | None = None,
    progress: Callable[[str], None] | None = None,
) -> Uncertain:
    """`mergers` has each one's deal and settings."""
    fitted = flows.fitted
    draws = draw_parameters(fitted, settings.draws, seed)
    of_parties = flows.market.stores["owner"].isin(
        [name for deal, _ in mergers.values() for name in deal.parties]
    )
    levels = [_level(flows, column, settings.largest, of_parties) for column in ("chain", "owner")]
    figures = [MergerFigures(flows, *merger) for merger in mergers.values()]
    screens = Screens([sets for sets, _ in levels], figures, len(flows.market.tracts))
    priced = {
        name: PriceFigures(flows, deal, merger) for name, (deal, merger) in mergers.items() if merger.prices
    }
    if fitted.estimate.model.matches:
        parts = [Figures(fitted.demand, Rematcher.of(fitted), screens, [*priced.values()])]
    else:
        parts = [Figures(fitted.demand, None, screens, [])]
        parts += [Figures(fitted.demand, None, None, [*priced.values()])] * bool(priced)

    n_figures = sum(part.n_reported for part in parts)
    if (n_bytes := Tails(n_figures, settings.draws, settings.level).n_bytes) > _MOST_BYTES:
        raise InputError(
            f"Intervals for {n_figures:,} figures from {settings.draws:,} draws would hold "
            f"{n_bytes / 1e9:.1f} GB. Lower draws or largest under intervals."
        )
    found = [over_draws(part, draws.values, settings, workers, progress) for part in parts]

    ends = _Reader(*np.hstack([each.ends for each in found]))
    point, chances = (
        _Reader(*screens.at([fitted.demand.kernel(fitted.parameters)])),
        _Reader(*found[0].chances),
    )
    chains, owners = (
        _with_ends(rows.assign(diversion=point.take(len(rows))[0]), "diversion", ends) for _, rows in levels
    )
    screened = {
        name: _screen_intervals(each, ends, chances) for name, each in zip(mergers, figures, strict=True)
    }
    prices = {name: each.tables(ends.take(len(each.at_estimate))) for name, each in priced.items()}
    warnings = [
        f"In {n:,} of {settings.draws:,} draws, no beta gave the margins of merger {name}, or no equilibrium was found. "
        "Those draws count as beyond both ends, so the intervals of its prices are wider, or blank. Look for a known "
        "margin far below those of its owner's other stores, or a mu near 0."
        for name, n in zip(priced, found[-1].unsolved, strict=True)
        if n
    ]
    linearised = None if not found[-1].linearised else "all" if len(found) == 1 else "prices"
    return Uncertain(
        chains,
        owners,
        screened,
        prices,
        [*draws.warnings, *warnings],
        linearised,
        int(np.nansum(found[-1].ends[2])),
    )


def _level(flows: Flows, column: str, largest: int, always: pd.Series) -> tuple[SetDiversion, pd.DataFrame]:
    """The `largest` chains or owners by revenue, and those of the stores in `always`. All still compete."""
    groups = Groups.by(flows.market, column)
    revenue = groups.total(flows.revenue)
    kept = groups.total(always.to_numpy(float)) > 0
    kept[np.argsort(-revenue, kind="stable")[:largest]] = True
    kept &= revenue > 0
    sets = SetDiversion(np.where(kept, np.cumsum(kept) - 1, kept.sum())[groups.code], int(kept.sum()))
    names = np.r_[groups.labels[column].to_numpy(object)[kept], ["(outside)"]]
    source, target = np.nonzero(sets.reported)
    return sets, pd.DataFrame({f"from_{column}": names[source], f"to_{column}": names[target]}, dtype="str")


class _Reader:
    """Hands out vectors a piece at a time, in the order in which `Figures` joined them."""

    def __init__(self, *vectors: np.ndarray) -> None:
        self._rest = np.array(vectors)

    def take(self, n: int) -> np.ndarray:
        piece, self._rest = self._rest[:, :n], self._rest[:, n:]
        return piece


def _with_ends(table: pd.DataFrame, column: str, ends: _Reader) -> pd.DataFrame:
    table, place = table.copy(), list(table).index(column)
    lower, upper, *rough = ends.take(len(table))
    table.insert(place + 1, f"{column}_lower", lower)
    table.insert(place + 2, f"{column}_upper", upper)
    return marked(table, *rough) if rough else table


def _screen_intervals(figures: MergerFigures, ends: _Reader, chances: _Reader) -> ScreenIntervals:
    tracts = _with_ends(figures.screen.tracts[["tract_id", "delta", "verdict"]], "delta", ends)
    stores = figures.screen.stores[["store_id", "owner", "delta", "diversion", "guppi", "verdict"]]
    stores = _with_ends(_with_ends(stores, "delta", ends), "diversion", ends)
    guppi = _Reader(*figures.margin * stores[["diversion_lower", "diversion_upper"]].to_numpy().T)
    stores = _with_ends(stores, "guppi", guppi)
    for table in (tracts, stores):
        table["chance_presumed"], table["chance_flagged"] = chances.take(len(table))
        if ROUGH in table:
            table[ROUGH] = table.pop(ROUGH)
    return ScreenIntervals(tracts, stores)
