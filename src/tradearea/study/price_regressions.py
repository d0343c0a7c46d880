"""The keys of `[price_regressions.NAME]`."""

from typing import TYPE_CHECKING

from tradearea.study.sections import Section

if TYPE_CHECKING:
    from tradearea.study.schema import Study


class PriceRegressions(Section):
    def fault(self, study: "Study") -> str | None:
        """What the study lacks for these regressions, in words that follow their heading."""
        return None
