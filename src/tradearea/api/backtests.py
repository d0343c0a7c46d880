"""Testing a fit against openings and closings."""

from dataclasses import replace
from datetime import date

from tradearea.api.fitted import FitBase
from tradearea.api.frames import warn
from tradearea.competition.backtest import Backtested, backtest
from tradearea.competition.backtest_verdicts import failures
from tradearea.study.backtest import Backtest
from tradearea.study.loading import validated


class BacktestMethods(FitBase):
    def backtest(
        self, from_period: int | date | str, to_period: int | date | str, *, radius: float | None = None
    ) -> Backtested:
        """Compares predicted with observed changes in revenue, as stores opened and closed between two periods.

        If the slope is far from 1, this warns, and so does every later measure from this fit.

        Parameters
        ----------
        from_period, to_period : int, date or str
            Two periods of the stores that were given to `fit` or `borrow`. They need not be among those fitted.
        radius : float, optional
            The reach of the simple rule that the model is compared with. The default is 3 miles.

        Returns
        -------
        Backtested
            The `scores`, each scored store's changes in `stores`, and the openings and closings in `events`.
        """
        wanted = validated(Backtest, {"from": from_period, "to": to_period, "radius": radius})
        estimate = self._fitted.estimate
        panel = self._data.panel(self._fitted.market, estimate.model)
        found = backtest(self._fitted, panel, wanted)
        failed = failures(found.scores.to_dict("records"), estimate.panel is not None)
        self._fitted = replace(
            self._fitted, estimate=estimate.model_copy(update={"warnings": estimate.warnings | failed})
        )
        warn(*failed.values(), *panel.unlisted([str(wanted.start), str(wanted.end)]).values())
        return found
