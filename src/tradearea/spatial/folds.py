"""Deals H3 blocks of stores into folds."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradearea.errors import InputError, counted
from tradearea.spatial.cells import cells

# About 120 km across, which is already several catchments. Larger blocks only hide whole regional chains.
_COARSEST = 3
_FINEST = 10
_BLOCKS_PER_FOLD = 10


@dataclass(frozen=True)
class Folds:
    resolution: int
    # For each store: its H3 cell, and its fold, counted from 1.
    block: np.ndarray
    fold: np.ndarray


def deal(stores: pd.DataFrame, folds: int, resolution: int | None, seed: int) -> Folds:
    """Folds of whole blocks, with about as many stores in each. They depend on locations and `seed` alone."""
    for level in range(_COARSEST, _FINEST + 1) if resolution is None else [resolution]:
        blocks, block_of, sizes = np.unique(cells(stores, level), return_inverse=True, return_counts=True)
        if (
            len(blocks) >= min(_BLOCKS_PER_FOLD * folds, len(stores) / 2)
            and sizes.max() <= len(stores) / folds
        ):
            break
    if len(blocks) < folds:
        raise InputError(
            f"Validation has {folds} folds, and the stores with revenue lie in only "
            f"{counted(len(blocks), 'H3 block')} at resolution {level}. Under validation, lower folds"
            f"{'' if resolution is None else ' or raise resolution'}."
        )
    # Roughly the largest first, so that the small blocks even the folds out.
    order = np.argsort(-sizes * np.random.default_rng(seed).uniform(0.25, 1, len(sizes)), kind="stable")
    fold_of, filled = np.empty(len(blocks), int), np.zeros(folds, int)
    for block in order:
        fold_of[block] = filled.argmin()
        filled[fold_of[block]] += sizes[block]
    return Folds(level, blocks[block_of], fold_of[block_of] + 1)
