"""Intervals for diversion and the merger screen, and each place's chance of being flagged."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradearea.competition.deal import Deal
from tradearea.competition.flows import Flows
from tradearea.competition.groups import Groups
from tradearea.competition.guidelines import NO_CONCERN, PRESUMED
from tradearea.competition.prices.intervals import PriceFigures, PriceIntervals
from tradearea.competition.repeated import Layout, MergerFigures, SetDiversion
from tradearea.errors import InputError
from tradearea.estimation.core.draws import Tails
from tradearea.estimation.revenue.effects import Rematcher
from tradearea.estimation.revenue.parameter_draws import draw_parameters
from tradearea.parallel.workers import spread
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


@dataclass(frozen=True)
class _Figures:
    layout: Layout
    # With each, the rows and columns of its matrix that are reported.
    diversions: list[tuple[SetDiversion, tuple[np.ndarray, ...]]]
    mergers: list[MergerFigures]
    prices: list[PriceFigures]


def _evaluate(figures: _Figures, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every figure in one vector, and whether each place of each merger is presumed and is flagged."""
    drawn = figures.layout.at(parameters)
    values = [sets.at(drawn)[reported] for sets, reported in figures.diversions]
    screens = [merger.at(drawn) for merger in figures.mergers]
    verdict = np.concatenate([np.array([], str), *(each[1] for each in screens)])
    flags = np.array([verdict == PRESUMED, verdict != NO_CONCERN])
    prices = [each.at(figures.layout.spending(drawn, parameters)) for each in figures.prices]
    return np.concatenate([*values, *(each[0] for each in screens), *prices]), flags


def intervals(
    flows: Flows,
    settings: Intervals,
    mergers: Mapping[str, tuple[Deal, Merger]],
    seed: int,
    workers: Workers | None = None,
    progress: Callable[[str], None] | None = None,
) -> Uncertain:
    """`mergers` has each one's deal and settings."""
    draws = draw_parameters(flows.fitted, settings.draws, seed)
    layout = Layout(
        flows.fitted.demand, Rematcher.of(flows.fitted) if flows.fitted.estimate.model.matches else None
    )
    of_parties = flows.market.stores["owner"].isin(
        [name for deal, _ in mergers.values() for name in deal.parties]
    )
    levels = [_level(flows, layout, column, settings.largest, of_parties) for column in ("chain", "owner")]
    screens = [MergerFigures(layout, flows, *merger) for merger in mergers.values()]
    priced = {
        name: PriceFigures(flows, deal, merger) for name, (deal, merger) in mergers.items() if merger.prices
    }
    figures = _Figures(
        layout, [(sets, reported) for sets, reported, _ in levels], screens, [*priced.values()]
    )

    at_estimate, flags = _evaluate(figures, flows.fitted.parameters)
    tails, counts = Tails(len(at_estimate), settings.draws, settings.level), np.zeros(flags.shape)
    if tails.n_bytes > _MOST_BYTES:
        raise InputError(
            f"Intervals for {len(at_estimate):,} figures from {settings.draws:,} draws would hold "
            f"{tails.n_bytes / 1e9:.1f} GB. Lower draws or largest under intervals."
        )
    # Where each merger's prices start, counting from the end.
    firsts = -np.cumsum([len(each.at_estimate) for each in figures.prices][::-1], dtype=int)[::-1]
    unsolved = np.zeros(len(priced), int)
    for batch in tails.batches():

        def report(text: str, before: int = batch.start) -> None:
            if progress:
                progress(f"draw {before + int(text.split()[0]):,} of {settings.draws:,}")

        results = spread(_evaluate, figures, list(draws.values[batch]), workers, report)
        tails.add([values for values, _ in results])
        counts += sum(flags for _, flags in results)
        unsolved += sum(np.isnan(values[firsts]) for values, _ in results)

    ends, chances = _Reader(*tails.ends()), _Reader(*counts / settings.draws)
    point = _Reader(at_estimate)
    chains, owners = (
        _with_ends(rows.assign(diversion=point.take(len(rows))[0]), "diversion", ends) for *_, rows in levels
    )
    found = {
        name: _screen_intervals(each, merger.margin, ends, chances)
        for (name, (_, merger)), each in zip(mergers.items(), screens, strict=True)
    }
    prices = {name: each.tables(ends.take(len(each.at_estimate))) for name, each in priced.items()}
    warnings = [
        f"In {n:,} of {settings.draws:,} draws, no beta gave the margins of merger {name}, or no equilibrium was found. "
        "Those draws count as beyond both ends, so the intervals of its prices are wider, or blank. Look for a known "
        "margin far below those of its owner's other stores, or a mu near 0."
        for name, n in zip(priced, unsolved, strict=True)
        if n
    ]
    return Uncertain(chains, owners, found, prices, [*draws.warnings, *warnings])


def _level(
    flows: Flows, layout: Layout, column: str, largest: int, always: pd.Series
) -> tuple[SetDiversion, tuple[np.ndarray, ...], pd.DataFrame]:
    """The `largest` chains or owners by revenue, and those of the stores in `always`. All still compete."""
    groups = Groups.by(flows.market, column)
    revenue = groups.total(flows.revenue)
    kept = groups.total(always.to_numpy(float)) > 0
    kept[np.argsort(-revenue, kind="stable")[:largest]] = True
    kept &= revenue > 0
    names = np.r_[groups.labels[column].to_numpy(object)[kept], ["(outside)"]]
    source, target = np.nonzero(1 - np.eye(len(names) - 1, len(names)))
    rows = pd.DataFrame({f"from_{column}": names[source], f"to_{column}": names[target]}, dtype="str")
    return SetDiversion(layout, np.where(kept, np.cumsum(kept) - 1, -1)[groups.code]), (source, target), rows


class _Reader:
    """Hands out vectors a piece at a time, in the order in which `_evaluate` joined them."""

    def __init__(self, *vectors: np.ndarray) -> None:
        self._rest = np.array(vectors)

    def take(self, n: int) -> np.ndarray:
        piece, self._rest = self._rest[:, :n], self._rest[:, n:]
        return piece


def _with_ends(table: pd.DataFrame, column: str, ends: _Reader) -> pd.DataFrame:
    table, place = table.copy(), list(table).index(column)
    for offset, (end, values) in enumerate(zip(("lower", "upper"), ends.take(len(table)), strict=True), 1):
        table.insert(place + offset, f"{column}_{end}", values)
    return table


def _screen_intervals(
    figures: MergerFigures, margin: float, ends: _Reader, chances: _Reader
) -> ScreenIntervals:
    tracts = _with_ends(figures.screen.tracts[["tract_id", "delta", "verdict"]], "delta", ends)
    stores = figures.screen.stores[["store_id", "owner", "delta", "diversion", "guppi", "verdict"]]
    stores = _with_ends(_with_ends(stores, "delta", ends), "diversion", ends)
    guppi = _Reader(*margin * stores[["diversion_lower", "diversion_upper"]].to_numpy().T)
    stores = _with_ends(stores, "guppi", guppi)
    for table in (tracts, stores):
        table["chance_presumed"], table["chance_flagged"] = chances.take(len(table))
    return ScreenIntervals(tracts, stores)
