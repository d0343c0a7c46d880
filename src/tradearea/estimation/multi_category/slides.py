"""The instruments and weights of Smith and Thomassen's slides (2011), whose moments are of quantity alone."""

import numpy as np

from tradearea.estimation.multi_category.sample import Sample

# Slide 20 has the first seven for each category, and sums the others over categories.
OWN = [
    "constant",
    "household size",
    "income",
    "household size squared",
    "income squared",
    "area",
    "area squared",
]
POOLED = [
    *("distance", "distance, car", "distance squared", "distance squared, car"),
    *("area, household size", "area, income", "price", "price, household size", "price, income"),
]
# The last of them are multiplied by the category's price.
N_PRICED = 3


def instruments(sample: Sample) -> np.ndarray:
    """(N, T, J, those of OWN and POOLED), with price left out."""
    size, income, car = (each[:, None, None] for each in (sample.household_size, sample.income, sample.cars))
    area, far, one = np.exp(sample.log_area[sample.store]), sample.distance, np.ones(sample.store.shape)
    own = one, size, income, size**2, income**2, area, area**2
    pooled = far, far * car, far**2, far**2 * car, area * size, area * income, one, size, income
    return np.ascontiguousarray(np.stack(np.broadcast_arrays(*own, *pooled), axis=-1), float)


def instrument_products(sample: Sample) -> np.ndarray:
    """The mean of Z'Z in equation 16: OWN for each category in turn, then POOLED."""
    filled, k = sample.store >= 0, len(sample.categories)
    plain, price, n = instruments(sample)[filled], sample.price[filled], len(OWN)
    products = np.zeros((k * n + len(POOLED),) * 2)
    for category in range(k):
        z = plain.copy()
        z[:, -N_PRICED:] *= price[:, category, None]
        rows = np.r_[category * n : (category + 1) * n, k * n : len(products)]
        products[np.ix_(rows, rows)] += z.T @ z
    return products / price.size
