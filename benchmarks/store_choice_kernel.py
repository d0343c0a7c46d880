"""The store choice kernel on one thread against vectorised NumPy: the log likelihood and every trip's scores."""

import numpy as np
from harness import best_of, machine
from simulated_households import TASTES, simulate_shoppers
from threadpoolctl import threadpool_limits

from tradearea.cython_ext import kernel_threads
from tradearea.cython_ext.store_choice import PARAMETERS
from tradearea.estimation.store_choice.objective import Choices, Objective
from tradearea.estimation.store_choice.prices import over_categories
from tradearea.estimation.store_choice.sample import build_sample
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.store_choice import StoreChoiceModel


class InNumPy:
    """The kernel's algebra on dense arrays of stores by trips, with all that is constant worked out beforehand."""

    def __init__(self, choices: Choices) -> None:
        self.columns = choices.differences.reshape(4, len(choices), -1).transpose(0, 2, 1).copy()
        _, _, self.size, self.log_price = choices.values[:, choices.chosen]
        self.share, self.log_budget = choices.trips[["share", "log_budget"]].to_numpy().T.copy()

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        distance, parking, size, price, delta, gamma, sigma, mu = x
        level, power = (self.share + price) / gamma, np.exp(-gamma * self.log_price)
        m, relative = mu * power, np.exp(-gamma * self.columns[3])
        b = np.tensordot([size, price], self.columns[2:], 1)
        b += level
        e = b * relative
        e *= m
        e += np.tensordot([distance, parking], self.columns[:2], 1)
        top = e.max(axis=0)
        e -= top
        np.exp(e, out=e)
        total = e.sum(axis=0)
        relative *= e
        of_distance, of_parking = np.einsum("jt,kjt->kt", e, self.columns[:2]) / total
        of_size, of_price = np.einsum("jt,kjt->kt", relative, self.columns[2:]) / total
        of_both = np.einsum("jt,jt,jt->t", relative, b, self.columns[3]) / total
        rest = 1 - relative.sum(axis=0) / total
        xi = level - delta - price * self.log_price - self.log_budget - size * self.size
        z, gap = xi / sigma**2, level * rest - price * of_price - size * of_size
        value = m * level - top - np.log(total) - xi * z / 2 - np.log(sigma * gamma * np.sqrt(2 * np.pi))
        scores = [
            -of_distance,
            -of_parking,
            z * self.size - m * of_size,
            m * (rest / gamma - of_price) - z * (1 / gamma - self.log_price),
            z,
            m * (of_both - self.log_price * gap - level * rest / gamma) + (z * level - 1) / gamma,
            (xi * z - 1) / sigma,
            power * gap,
        ]
        return value.sum(), np.array(scores).T


def compare(n: int) -> None:
    data = simulate_shoppers(n)
    prices, model = over_categories(data.prices), StoreChoiceModel()
    choices = build_sample(
        data.stores, data.households, data.trips, prices, model, ChoiceRule(), "mi"
    ).choices
    x = np.array([getattr(TASTES["couple"], name) for name in PARAMETERS])
    ours, theirs = Objective(choices), InNumPy(choices)
    for a, b in zip(ours(x), theirs(x), strict=True):
        np.testing.assert_allclose(a, b, rtol=1e-8, atol=1e-8)
    fast, slow = best_of(lambda: ours(x), 100), best_of(lambda: theirs(x), 100)
    print(
        f"{n:,} trips of 30 stores: kernel {fast * 1e3:.2f} ms, NumPy {slow * 1e3:.2f} ms, {slow / fast:.1f} times"
    )


if __name__ == "__main__":
    print(machine())
    with kernel_threads(1), threadpool_limits(1, "blas"):
        for n in (2_125, 17_000):
            compare(n)
