"""Checks the parameters that a user holds at given values."""

from collections.abc import Mapping, Sequence

import numpy as np

from tradearea.errors import InputError, suggestion


def check_fixed(
    fixed: Mapping[str, float],
    names: Sequence[str],
    lower: np.ndarray | float = -np.inf,
    upper: np.ndarray | float = np.inf,
) -> None:
    for name, value in fixed.items():
        if name not in names:
            raise InputError(f'fixed names "{name}", which is not a parameter. {suggestion(name, names)}')
        if not np.isfinite(value):
            raise InputError(f"fixed cannot set {name} to {value:g}. Give a finite number.")
        low, high = (np.broadcast_to(bound, len(names))[names.index(name)] for bound in (lower, upper))
        if not low <= value <= high:
            allowed = f"lie in {low:g} to {high:g}" if np.isfinite(high) else f"be {low:g} or more"
            raise InputError(f"fixed sets {name} to {value:g}. It must {allowed}.")
