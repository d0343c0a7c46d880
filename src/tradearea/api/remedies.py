"""Remedies, as a method of a fit."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from tradearea.api.fitted import FitBase
from tradearea.api.frames import warn
from tradearea.competition.far_tracts import far_flagged
from tradearea.competition.merger import screen
from tradearea.estimation.core.labels import find_parties
from tradearea.study.loading import validated
from tradearea.study.merger import Merger
from tradearea.study.remedy import Remedy

if TYPE_CHECKING:
    from tradearea.competition.remedies.package import Package


class RemedyMethods(FitBase):
    def remedy(self, parties: Sequence[str], buyer: str, **settings: Any) -> "Package":
        """The smallest sale to `buyer` that clears the merger's screen, or the screen of a given `package`.

        `settings` are `guidelines`, `thresholds`, `sell_from`, `keep`, `minimise`, `effort` and `package`.
        """
        from tradearea.competition.remedies.package import remedy

        standard: dict[str, Any] = {
            key: settings.pop(key) for key in ("guidelines", "thresholds") if key in settings
        }
        deal = validated(Merger, {"parties": parties, **standard})
        wanted = validated(Remedy, {"buyer": buyer, **settings})
        flows, owners = self._flows, find_parties(self._fitted.market.stores, deal.parties)
        found = remedy(flows, owners, deal, wanted)
        far = far_flagged(self._fitted, owners, screen(flows, owners, deal))
        for caution in (far | found.cautions).values():
            warn(caution)
        return found
