"""How sure the figures are."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from tradearea.api.deal import DEAL_KEYS, make_deal
from tradearea.api.fitted import FitBase
from tradearea.api.frames import warn
from tradearea.api.prices import checked_screen
from tradearea.competition.intervals import intervals
from tradearea.competition.prices.intervals import PriceIntervals
from tradearea.errors import InputError, suggestion
from tradearea.study.intervals import Intervals
from tradearea.study.loading import validated
from tradearea.study.merger import FOR_PRICES, Merger

_OF_MERGER = (*DEAL_KEYS, "margin", "prices", *FOR_PRICES)


@dataclass(frozen=True)
class IntervalTables:
    """Confidence intervals for diversion and for a merger's screen.

    Attributes
    ----------
    chains, owners : DataFrame
        Diversion between chains and between owners, with the ends of its interval.
    tracts, stores : DataFrame or None
        A merger's overlap, and its parties' stores; None without parties.
    prices : PriceIntervals or None
        With `prices=True`: the `totals`, the price changes of `stores` and the losses of `tracts`.
    linearised : str or None
        Which figures were taken as linear in the parameters: "all" or "prices". Their tables then have the
        column `rough`, which marks the intervals that missed the check and were widened.
    """

    chains: pd.DataFrame
    owners: pd.DataFrame
    tracts: pd.DataFrame | None = None
    stores: pd.DataFrame | None = None
    prices: PriceIntervals | None = None
    linearised: str | None = None


class IntervalMethods(FitBase):
    def intervals(
        self, parties: Sequence[str] | None = None, *, seed: int | None = None, **settings: Any
    ) -> IntervalTables:
        """Intervals for diversion and, given `parties`, for their merger's screen.

        Parameters
        ----------
        parties : list of str, optional
            The two or more owners that merge.
        seed : int, optional
            Seeds the random draws. The default is the model's seed.
        **settings
            The keys under Other Parameters.

        Returns
        -------
        IntervalTables
            Intervals for `chains` and `owners` and, with parties, for `tracts` and `stores`.

        Other Parameters
        ----------------
        draws : int, default 1000
            How many times the parameters are drawn.
        level : float, default 0.95
            The confidence level of the intervals.
        largest : int, default 100
            Diversion gets intervals among this many chains and owners, by revenue, and the parties.
        linearise : bool, optional
            Whether matched figures and prices may be taken as linear in the parameters, if a check against some
            full draws allows it. By default they may be in a large market.
        bought, market, guidelines, thresholds, margin, prices, savings, known_margins, max_evaluations
            As in `merger`.
        """
        known = [*Intervals.model_fields, *_OF_MERGER]
        for key in sorted(settings.keys() - known):
            raise InputError(f'"{key}" is not a setting of intervals. {suggestion(key, known)}')
        if seed is not None and (type(seed) is not int or seed < 0):
            raise InputError(f"seed = {seed!r}: it should be a whole number, 0 or more.")
        of_merger, mergers = {key: settings.pop(key) for key in _OF_MERGER if key in settings}, {}
        if parties is not None or of_merger:
            merger = validated(Merger, of_merger | ({} if parties is None else {"parties": parties}))
            mergers["deal"] = (
                make_deal(checked_screen(merger), self._fitted.market.stores, self._fitted.market.tracts),
                merger,
            )
        seed = self._fitted.estimate.model.seed if seed is None else seed
        found = intervals(self._flows, validated(Intervals, settings), mergers, seed, self._workers)
        warn(*found.warnings)
        tracts, stores = (
            (found.mergers["deal"].tracts, found.mergers["deal"].stores) if mergers else (None, None)
        )
        return IntervalTables(
            found.chains, found.owners, tracts, stores, found.prices.get("deal"), found.linearised
        )
