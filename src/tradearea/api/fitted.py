"""What every method of a `RevenueFit` stands on."""

from functools import cached_property

from tradearea.api.frames import Frames, warn
from tradearea.competition.flows import Flows
from tradearea.estimation.core.reliability import do_not_rely, reasons_among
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
        self._warn_of_model()
        return self._kept_flows

    @property
    def _reasons(self) -> list[str]:
        return reasons_among(self._fitted.estimate.warnings)

    def _warn_of_model(self) -> None:
        if self._reasons:
            warn(do_not_rely("The fit", self._reasons, "measures that come from it"))
        if source := self._fitted.estimate.borrowed_from:
            warn(
                f"This comes from parameters that are borrowed from {source}, and not fitted to this market."
            )
