"""Flagged tracts that are far from every store."""

import numpy as np

from tradearea.competition.deal import Deal
from tradearea.competition.guidelines import NO_CONCERN
from tradearea.competition.merger import Screen
from tradearea.errors import counted, listing
from tradearea.estimation.revenue.plausibility import FAR_MILES, FEW_FAR, length_in_words, miles_to_nearest
from tradearea.estimation.revenue.results import Fitted

_NEAR_MILES = 10.0


def far_flagged(fitted: Fitted, deal: Deal, found: Screen) -> dict[str, str]:
    """The warning by name, if there is one. It is a reason not to rely on the screen unless the tracts are few."""
    market, unit = fitted.market, fitted.estimate.unit
    ids = market.tracts["tract_id"]
    flagged = ids.astype(object).isin(
        found.tracts["tract_id"][found.tracts["verdict"] != NO_CONCERN].tolist()
    )
    far = flagged.to_numpy() & (miles_to_nearest(market) > FAR_MILES)
    if not far.any():
        return {}
    people = market.tracts["population"]
    nearby = [miles_to_nearest(market, stores > 0) <= _NEAR_MILES for stores in deal.members(deal.party).T]
    near = np.sum(nearby, axis=0) >= 2
    message = (
        f"No store is within {length_in_words(FAR_MILES, unit)} of {far.sum():,} of the "
        f"{counted(int(flagged.sum()), 'flagged tract')} ({people[far].sum():,.0f} people): "
        f"{listing(sorted(ids[far]), 3)}. Two of the parties are within {length_in_words(_NEAR_MILES, unit)} of "
        f"{counted(int(near.sum()), 'tract')} ({people[near].sum():,.0f} people). Set a radius under [choice_sets]."
    )
    return {"far_tracts" if far.sum() >= FEW_FAR * flagged.sum() else "stores_within_reach": message}
