"""Simulated panels for the basket model, with every basket written out. They share no code with the estimator."""

from dataclasses import dataclass, field
from itertools import product

import numpy as np

from tradearea.estimation.basket.sample import Sample


@dataclass(frozen=True)
class World:
    """Households with a lognormal alpha and a normal shopping cost. Prices are U(1, 2)."""

    xi: np.ndarray = field(default_factory=lambda: np.array([[3.2, 2.8], [2.6, 3.0], [2.9, 2.5]]))
    alpha: float = 2.0
    alpha_sd: float = 0.5
    shopping_cost: float = 2.0
    shopping_cost_sd: float = 0.7
    one_chain: bool = False
    # The utility of the rest of the shop at any chain, which is not listed; None for no such purchases.
    rest: float | None = None
    # The effects of a household's standard normal `wealth` on the first product, and on every product.
    beta: tuple[float, float] = (0.0, 0.0)

    def truth(self) -> dict[str, float]:
        found = {
            name: getattr(self, name) for name in ("alpha", "alpha_sd", "shopping_cost", "shopping_cost_sd")
        }
        found |= {f"xi[p{k}, c{r}]": value for (k, r), value in np.ndenumerate(self.xi)}
        if self.rest is not None:
            found |= {f"xi[(rest of the shop), c{r}]": self.rest for r in range(self.xi.shape[1])}
        return found | {"wealth:fancy": self.beta[0], "wealth": self.beta[1]}

    def baskets(self) -> tuple[np.ndarray, np.ndarray]:
        """(B, K, R) the listed part of every basket, and (B, R) the rest of the shop."""
        n_products, n_chains = self.xi.shape
        ways = [each for each in product((0, 1), repeat=n_chains) if sum(each) <= 1 or not self.one_chain]
        rests = list(product((0,) if self.rest is None else (0, 1), repeat=n_chains))
        every = np.array(list(product(*[ways] * n_products, rests)))
        return every[:, :-1], every[:, -1]

    def probabilities(self, alpha: float, cost: float, wealth: float, price: np.ndarray) -> np.ndarray:
        """(T, B) for one household."""
        listed, rest = self.baskets()
        v = (
            self.xi
            - alpha * price
            + wealth * (self.beta[0] * (np.arange(len(self.xi)) == 0)[:, None] + self.beta[1])
        )
        stops = (listed.any(axis=1) | rest).sum(axis=1)
        u = v.reshape(len(v), -1) @ listed.reshape(len(listed), -1).T + (self.rest or 0) * rest.sum(axis=1)
        terms = np.exp(u - cost * stops)
        return terms / terms.sum(axis=1, keepdims=True)

    def panel(self, n_households: int, n_weeks: int, seed: int) -> tuple[Sample, np.ndarray]:
        """With each household's wealth."""
        rng, (listed, rest), (n_products, n_chains) = (
            np.random.default_rng(seed),
            self.baskets(),
            self.xi.shape,
        )
        variance = np.log1p((self.alpha_sd / self.alpha) ** 2)
        alpha = rng.lognormal(np.log(self.alpha) - variance / 2, np.sqrt(variance), n_households)
        cost = rng.normal(self.shopping_cost, self.shopping_cost_sd, n_households)
        wealth, price = rng.standard_normal(n_households), rng.uniform(1, 2, (n_weeks, *self.xi.shape))
        chosen = np.concatenate(
            [
                (self.probabilities(*own, price).cumsum(axis=1)[:, :-1] < rng.random((n_weeks, 1))).sum(
                    axis=1
                )
                for own in zip(alpha, cost, wealth, strict=True)
            ]
        )
        household, week = np.divmod(np.arange(len(chosen)), n_weeks)
        sample = Sample(
            products=[f"p{k}" for k in range(n_products)],
            chains=[f"c{r}" for r in range(n_chains)],
            households=[f"h{i:04}" for i in range(n_households)],
            price=price,
            period=np.zeros(n_weeks, int),
            periods=["all"],
            distance=None,
            household=household,
            week=week,
            units=listed[chosen].astype(np.int8),
            unlisted=rest[chosen].any(axis=1),
            unlisted_at=rest[chosen] > 0,
        )
        return sample, wealth
