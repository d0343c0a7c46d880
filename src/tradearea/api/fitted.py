"""What every method of a `RevenueFit` stands on."""

from functools import cached_property

from tradearea.api.frames import Frames, warn
from tradearea.competition.flows import Flows
from tradearea.estimation.revenue.results import Fitted
from tradearea.study.workers import Workers


class FitBase:
    def __init__(self, fitted: Fitted, data: Frames, workers: Workers) -> None:
        self._fitted, self._data, self._workers = fitted, data, workers

    @cached_property
    def _kept_flows(self) -> Flows:
        return Flows(self._fitted)

    @property
    def _flows(self) -> Flows:
        """Every measure warns, and not only the first that is asked for."""
        if not self._fitted.estimate.converged:
            warn("The fit did not converge, so do not rely on measures that come from it.")
        self._warn_if_borrowed()
        return self._kept_flows

    def _warn_if_borrowed(self) -> None:
        if source := self._fitted.estimate.borrowed_from:
            warn(
                f"This comes from parameters that are borrowed from {source}, and not fitted to this market."
            )
