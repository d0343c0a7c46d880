"""Whether a fit has ended where shares are so near 0 or 1 that revenues no longer respond to its parameters."""

import numpy as np

from tradearea.errors import listing
from tradearea.estimation.revenue.objective import Objective

# A share or a slope below the first calls for other starts. One below the second calls for a warning.
SUSPECT, SATURATED = 1e-3, 1e-4


def flat(objective: Objective, curvature: np.ndarray, limit: float) -> np.ndarray:
    """The free parameters of which a unit of utility moves log revenues by under `limit`.

    `curvature` is the diagonal of J'J.
    """
    return curvature < limit**2 * objective.full_curvature()


def extreme_shares(objective: Objective, x: np.ndarray, limit: float) -> bool:
    """Whether most tracts spend all of their budget at the stores, or next to nothing beside what the rest spend."""
    demand, outside = objective.demand, outside_shares(objective, x)
    if np.mean((outside < limit) | (1 - outside < limit**2 * np.mean(1 - outside))) <= 0.5:
        return False
    # A model may close the outside option on purpose, with fixed values.
    return bool(objective.free[demand.n_utility : demand.n_terms].any() or objective.level()[1])


def outside_shares(objective: Objective, x: np.ndarray) -> np.ndarray:
    """Of the tracts that have a store to choose."""
    demand = objective.demand
    return demand.outside_shares(objective.unpack(x))[demand.market.pairs.sizes > 0]


def warning(objective: Objective, x: np.ndarray, curvature: np.ndarray) -> str | None:
    free = objective.free
    if not free.any():
        return None
    # An additive fit that erases a chain has its own warning.
    stuck = flat(objective, curvature, SATURATED) & ~objective.vanished(x)[free]
    stuck &= (x > objective.lower) & (x < objective.upper)
    signs = []
    if extreme_shares(objective, x, SATURATED):
        signs.append("most tracts spend either all or none of their budget at the stores")
    if stuck.any():
        signs.append(f"revenues barely respond to {listing(np.array(objective.demand.names)[free][stuck])}")
    if not signs:
        return None
    return (
        f"The fit ended where the logit is saturated, and other starts found nothing better: {', and '.join(signs)}. "
        "The data do not determine such values, so do not rely on diversion or elasticities. Check that revenue "
        "and income cover the same span in the same currency. Then fix alpha (or raise it, if it is fixed), or "
        "drop terms."
    )
