"""Remedies, as a method of a fit."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from tradearea.api.deal import DEAL_KEYS, make_deal
from tradearea.api.fitted import FitBase
from tradearea.api.frames import warn
from tradearea.competition.far_tracts import far_flagged
from tradearea.competition.merger import screen
from tradearea.study.loading import validated
from tradearea.study.merger import Merger
from tradearea.study.remedy import Remedy

if TYPE_CHECKING:
    from tradearea.competition.remedies.package import Package


class RemedyMethods(FitBase):
    def remedy(self, parties: Sequence[str], buyer: str, **settings: Any) -> "Package":
        """The smallest sale to `buyer` that clears the merger's screen, or the screen of a given `package`.

        Parameters
        ----------
        parties : list of str
            The two or more owners that merge.
        buyer : str
            An owner that is not a party, or any other name for an entrant.
        **settings
            The keys under Other Parameters.

        Returns
        -------
        Package
            The `stores` to sell, and the `tracts` after the sale.

        Other Parameters
        ----------------
        bought, market, guidelines, thresholds
            As in `merger`.
        sell_from : str or list of str, optional
            The parties whose stores may be sold. The default is all of them.
        keep : list of str, optional
            Ids of stores that may not be sold.
        minimise : {"stores", "revenue"}
            Whether to sell the fewest stores or the least predicted revenue.
        effort : int, default 1
            Multiplies the limits of the search.
        package : list of str, optional
            Ids of stores to sell. They are screened as given, and nothing is searched.
        """
        from tradearea.competition.remedies.package import remedy

        standard: dict[str, Any] = {key: settings.pop(key) for key in DEAL_KEYS if key in settings}
        merger = validated(Merger, {"parties": parties, **standard})
        wanted = validated(Remedy, {"buyer": buyer, **settings})
        flows = self._flows
        deal = make_deal(merger, flows.market.stores, flows.market.tracts)
        found = remedy(flows, deal, merger, wanted)
        far = far_flagged(self._fitted, deal, screen(flows, deal, merger))
        warn(*(far | found.warnings).values())
        return found
