"""The basket model's options and parameters.

v[k, r] = xi[k, r] + beta . characteristics[i, k, r] + phi[t] - alpha * price
u(b)    = sum of v over the units in b - sum of (tau * distance + shopping cost) over the chains in b
"""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from tradearea.estimation.basket.sample import Sample


@dataclass(frozen=True)
class Options:
    distribution: Literal["lognormal", "normal"] = "lognormal"
    correction: Literal["by_basket", "pooled", "rest_of_shop", "none"] = "by_basket"
    max_units: int = 1
    # A household chooses among the baskets that it ever bought, and the empty one.
    bought_only: bool = False
    # In a week, each listed product is bought at one chain at most.
    one_chain: bool = False
    # If false, xi is 0 for every listed product, and characteristics take its place.
    pair_effects: bool = True


@dataclass(frozen=True)
class Parameters:
    # The mean and standard deviation of alpha itself, under either distribution.
    alpha: float
    alpha_sd: float
    shopping_cost: float
    shopping_cost_sd: float
    tau: float
    # (K, R). Minus infinity where a chain does not sell a product.
    xi: np.ndarray
    # One for each of the sample's periods.
    phi: np.ndarray
    # One for each of the sample's terms.
    beta: np.ndarray = field(default_factory=lambda: np.zeros(0))

    def named(self, sample: Sample) -> pd.Series:
        values = {
            name: getattr(self, name) for name in ("alpha", "alpha_sd", "shopping_cost", "shopping_cost_sd")
        }
        if sample.distance is not None:
            values["tau"] = self.tau
        for (k, r), value in np.ndenumerate(self.xi):
            if np.isfinite(value):
                values[f"xi[{sample.products[k]}, {sample.chains[r]}]"] = value
        values |= {
            f"phi[{name}]": value for name, value in zip(sample.periods[1:], self.phi[1:], strict=True)
        }
        values |= dict(zip(sample.terms, self.beta, strict=True))
        return pd.Series(values, dtype=float, name="value").rename_axis("parameter")

    def shift(self, sample: Sample) -> np.ndarray | None:
        """(N, K, R) what characteristics add to xi for each household."""
        return None if sample.characteristics is None else sample.characteristics @ self.beta

    def alpha_at(self, z: np.ndarray, distribution: str) -> np.ndarray:
        """The price sensitivity of a household whose standard normal draw is z."""
        if distribution == "normal":
            return self.alpha + self.alpha_sd * z
        variance = np.log1p((self.alpha_sd / self.alpha) ** 2)
        return self.alpha * np.exp(np.sqrt(variance) * z - variance / 2)


@dataclass(frozen=True)
class Tastes:
    """Each household's price sensitivity and shopping cost, at Q points. All are (N, Q), and a row's weights sum to 1."""

    alpha: np.ndarray
    shopping_cost: np.ndarray
    weight: np.ndarray

    def grid(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """As the kernel takes them: alpha (N, A), and costs and weights (N, A, S), where S points share an alpha."""
        n, points = self.alpha.shape
        changes = np.flatnonzero((np.diff(self.alpha, axis=1) != 0).any(axis=0)) + 1
        run = int(np.gcd.reduce([points, *changes]))
        cost, weight = (each.reshape(n, -1, run) for each in (self.shopping_cost, self.weight))
        return np.ascontiguousarray(self.alpha[:, ::run]), cost, weight
