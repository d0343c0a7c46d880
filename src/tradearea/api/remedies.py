"""Remedies, from a fit or from a list of stores."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from tradearea.api.areas import listed_areas
from tradearea.api.deal import DEAL_KEYS, make_deal
from tradearea.api.fitted import FitBase
from tradearea.api.frames import warn
from tradearea.api.prices import checked_screen
from tradearea.api.roads import Roads
from tradearea.competition.areas import draw_areas
from tradearea.competition.far_tracts import far_flagged
from tradearea.competition.merger import screen
from tradearea.errors import InputError
from tradearea.study.loading import validated
from tradearea.study.merger import FOR_PRICES, Merger
from tradearea.study.remedy import Remedy

if TYPE_CHECKING:
    from tradearea.competition.remedies.package import Package


class RemedyMethods(FitBase):
    def remedy(self, parties: Sequence[str], buyer: str | Sequence[str], **settings: Any) -> "Package":
        """The smallest sale to `buyer` that clears the merger's screen, or the screen of a given `package`.

        Parameters
        ----------
        parties : list of str
            The two or more owners that merge.
        buyer : str or list of str
            An owner that is not a party, or any other name for an entrant. With a list, each sold store gets one.
        **settings
            The keys under Other Parameters.

        Returns
        -------
        Package
            The `stores` to sell, and the `tracts`, `areas` and `prices` after the sale.

        Other Parameters
        ----------------
        bought, market, areas, guidelines, thresholds
            As in `merger`.
        prices, margin, savings, known_margins, max_evaluations
            As in `merger`.
        clears : list of {"tracts", "areas", "prices"}
            The tests that the package must pass. The default is "tracts".
        max_price_rise : float, optional
            With "prices" in `clears`, the most that any store's price may rise, such as 0.02.
        retention : float, default 1
            The share of its revenue that a sold store keeps.
        sell_from : str or list of str, optional
            The parties whose stores may be sold, or "smaller" for the smaller party. The default is all of them.
        keep : list of str, optional
            Ids of stores that may not be sold.
        minimise : {"stores", "revenue"}
            Whether to sell the fewest stores or the least predicted revenue.
        effort : int, default 1
            Multiplies the limits of the search.
        package : list of str or dict, optional
            Ids of stores to sell, or those for each buyer. They are screened as given, and nothing is searched.
        """
        from tradearea.competition.remedies.package import remedy

        keys = (*DEAL_KEYS, *FOR_PRICES, "areas", "prices", "margin")
        terms: dict[str, Any] = {key: settings.pop(key) for key in keys if key in settings}
        wanted = validated(Remedy, {"buyer": buyer, **settings})
        merger = checked_screen(validated(Merger, {"parties": parties, "remedy": wanted, **terms}))
        flows, stores = self._flows, self._flows.market.stores
        deal = make_deal(merger, stores, flows.market.tracts)
        areas = draw_areas(stores, deal, merger.areas, self._data.measure, flows) if merger.areas else None
        found = remedy(stores, deal, merger, wanted, flows, areas)
        far = far_flagged(self._fitted, deal, screen(flows, deal, merger))
        warn(*(far | found.warnings).values(), *([areas.warning] if areas and areas.warning else []))
        return found


def remedy_areas(
    stores: pd.DataFrame,
    parties: Sequence[str],
    buyer: str | Sequence[str],
    *,
    distances: Roads | None = None,
    distance_unit: str = "mi",
    **settings: Any,
) -> "Package":
    """The smallest sale to `buyer` that clears the areas of `screen_areas`. It needs no model and no tracts.

    Parameters
    ----------
    stores, parties, distances, distance_unit
        As in `screen_areas`.
    buyer : str or list of str
        As in `RevenueFit.remedy`.
    **settings
        The keys under Other Parameters.

    Returns
    -------
    Package
        The `stores` to sell, and the `areas` after the sale.

    Other Parameters
    ----------------
    radius, by, shares, weights, bought, market, guidelines, thresholds
        As in `screen_areas`.
    retention, sell_from, keep, minimise, effort, package
        As in `RevenueFit.remedy`.
    """
    from tradearea.competition.remedies.package import remedy

    terms = {key: settings.pop(key) for key in Remedy.model_fields if key in settings}
    wanted = validated(Remedy, {"buyer": buyer, **terms})
    if wanted.tests(False) != ["areas"]:
        raise InputError("Only areas can be cleared without a model. Remove clears, or call remedy on a fit.")
    merger, deal, areas = listed_areas(stores, parties, distances, distance_unit, settings)
    found = remedy(areas.stores, deal, merger, wanted, None, areas)
    warn(*found.warnings.values(), *filter(None, [areas.warning]))
    return found
