"""What the basket model is fitted to: N households, T weeks, K products, R chains and W household-weeks."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Sample:
    products: list[str]
    chains: list[str]
    households: list[str]
    # (T, K, R). NaN where the product is not on sale.
    price: np.ndarray
    # (T,) positions in `periods`, each of which has a time effect. The first one's is 0.
    period: np.ndarray
    periods: list[str]
    # (N, R), or None for a model without travel. Infinite where a chain is out of reach.
    distance: np.ndarray | None
    # (W,) each, sorted by household. A week with no purchase has a row.
    household: np.ndarray
    week: np.ndarray
    # (W, K, R) whole units bought.
    units: np.ndarray
    # (W,) whether anything that is not listed was bought.
    unlisted: np.ndarray
