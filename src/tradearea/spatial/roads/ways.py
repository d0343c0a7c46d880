"""Roads as a file gives them, before they are cut at junctions."""

from dataclasses import dataclass, field

import numpy as np

from tradearea import limits

# One way of driving a road. The speeds are in km/h, along the road and against it; 0 is no entry.
ROAD = np.dtype(
    [
        ("speed", "f4", 2),
        # A ferry's whole crossing, which replaces its speed; 0 if there is none.
        ("seconds", "f4"),
        ("main_class", "i1"),
        # Open only to traffic that has no other way in or out.
        ("no_through", "?"),
        # Whether a trip can start on it, as it cannot on a motorway or a ferry.
        ("has_frontage", "?"),
    ]
)
SMALLER_AREA = "Cut the file to the study's area and a margin, for example with  osmium extract."


def _none() -> np.ndarray:
    return np.empty(0, np.int64)


@dataclass(frozen=True)
class Ways:
    """Way `w` has `sizes[w]` consecutive `nodes`, two or more, at `points`. Ways meet where they share a node."""

    roads: np.ndarray
    sizes: np.ndarray
    nodes: np.ndarray
    points: np.ndarray
    # Nodes that no car passes, gates that only those who belong there pass, and traffic signals.
    barriers: np.ndarray = field(default_factory=_none)
    gates: np.ndarray = field(default_factory=_none)
    signals: np.ndarray = field(default_factory=_none)
    warnings: list[str] = field(default_factory=list)


def require_few_enough(n_points: int) -> None:
    limits.require(n_points, limits.ROAD_POINTS, "points along roads", SMALLER_AREA)
