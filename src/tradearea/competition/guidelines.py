"""Thresholds, and the verdicts that they give."""

import numpy as np

from tradearea.study.merger import Merger, Thresholds

PRESUMED, SCRUTINY, NO_CONCERN = "presumed", "scrutiny", "no_concern"
_GUIDELINES: dict[str, dict[str, float]] = {
    "us-2010": {"presumed_hhi": 2500, "presumed_delta": 200, "scrutiny_hhi": 1500, "scrutiny_delta": 100},
    "us-2023": {"presumed_hhi": 1800, "presumed_delta": 100, "presumed_share": 0.30},
    "custom": {},
}


def thresholds_of(merger: Merger) -> Thresholds:
    return Thresholds.model_validate(
        _GUIDELINES[merger.guidelines] | merger.thresholds.model_dump(exclude_none=True)
    )


def verdicts(
    limits: Thresholds, hhi: np.ndarray, delta: np.ndarray, share: np.ndarray, guppi: np.ndarray | None = None
) -> np.ndarray:
    return np.select([*flags(limits, hhi, delta, share, guppi)], [PRESUMED, SCRUTINY], NO_CONCERN)


def flags(
    limits: Thresholds, hhi: np.ndarray, delta: np.ndarray, share: np.ndarray, guppi: np.ndarray | None = None
) -> np.ndarray:
    """Whether each place is presumed, and whether it is either that or under scrutiny.

    `hhi` is after the merger. A test with only some of its thresholds set uses those alone.
    """

    def over(values: np.ndarray | None, limit: float | None) -> np.ndarray:
        return np.zeros(len(hhi), bool) if limit is None or values is None else values > limit

    presumed = np.zeros(len(hhi), bool)
    has_level = limits.presumed_hhi is not None or limits.presumed_share is not None
    if has_level or limits.presumed_delta is not None:
        presumed = over(delta, limits.presumed_delta or 0.0)
        if has_level:
            presumed &= over(hhi, limits.presumed_hhi) | over(share, limits.presumed_share)
    scrutiny = np.zeros(len(hhi), bool)
    if limits.scrutiny_hhi is not None or limits.scrutiny_delta is not None:
        scrutiny = over(delta, limits.scrutiny_delta or 0.0) & (hhi >= (limits.scrutiny_hhi or 0.0))
    presumed |= over(guppi, limits.presumed_guppi)
    return np.array([presumed, presumed | scrutiny | over(guppi, limits.scrutiny_guppi)])


def area_verdicts(
    limits: Thresholds,
    hhi: np.ndarray,
    delta: np.ndarray,
    share: np.ndarray,
    owners_before: np.ndarray,
    owners_after: np.ndarray,
) -> np.ndarray:
    """An area is also flagged if it loses an owner and is left with no more than a threshold."""
    # Shares of stores or of round sizes land on a threshold exactly, and rounding error must not tip them over.
    found = verdicts(limits, hhi.round(7), delta.round(7), share.round(11))
    left = np.where(owners_after < owners_before, owners_after, np.inf)
    presumed = (found == PRESUMED) | (left <= (limits.presumed_owners or 0))
    scrutiny = (found == SCRUTINY) | (left <= (limits.scrutiny_owners or 0))
    return np.select([presumed, scrutiny], [PRESUMED, SCRUTINY], NO_CONCERN)
