"""What Thomassen, Smith, Seiler and Schiraldi (2017) publish: model 2 of table 3, and the sample that it fits.

Rows are read by their names, since some of the table's subscripts are misprinted. Money is in pounds of 2002
to 2005. The chain-category effects `xi` are not published.
"""

from collections.abc import Sequence

import numpy as np

from tradearea.estimation.multi_category.parameters import Parameters, Variant

NAME = "tsss-2017"
CATEGORIES = ("bakery", "dairy", "drink", "dry", "produce", "household", "meat", "milk")
# The paper does not state it. Table 3 fits tables 2 and 7 only with a unit of quantity of about this much spend.
SPEND_UNIT = 10.0

# Table 1: the mean and standard deviation over households, and mean prices.
HOUSEHOLD_SIZE, INCOME_PER_HEAD = (2.77, 1.33), (226.20, 119.04)
CATEGORY_PRICES = (1.15, 1.21, 1.10, 1.15, 1.30, 1.08, 1.13, 1.13)
CHAIN_PRICES = {
    "Asda": 1.01,
    "Morrisons": 1.06,
    "Sainsbury": 1.21,
    "Tesco": 1.10,
    "M&S": 1.81,
    "Waitrose": 1.39,
    "Aldi": 0.87,
    "Lidl": 0.78,
    "Netto": 0.76,
    "Iceland": 1.12,
    "Other": 1.19,
}
# Table 2: a household's weekly spend, and the share of weeks with none.
SPEND = (3.47, 3.33, 4.91, 5.68, 7.11, 6.19, 10.34, 1.17)
ZEROS = (0.09, 0.17, 0.31, 0.10, 0.06, 0.21, 0.07, 0.30)
# Table 4: observed shares of revenue, in sample.
SHARES = {
    "Asda": 0.214,
    "Morrisons": 0.113,
    "Sainsbury": 0.153,
    "Tesco": 0.329,
    "M&S": 0.011,
    "Waitrose": 0.016,
    "Iceland": 0.015,
    "Discounter": 0.029,
    "Other": 0.120,
}

_BETA0 = (2.085, 1.418, 1.096, 1.901, 2.665, 1.115, 2.309, 1.0)
_DIAGONAL = (19.852, 11.239, 3.802, 10.536, 15.952, 4.360, 8.901, 14.062)
_INTERACTIONS = {
    ("drink", "dry"): 1.742,
    ("milk", "dairy"): 1.368,
    ("bakery", "produce"): 0.269,
    ("bakery", "meat"): 0.572,
    ("produce", "meat"): 0.076,
}


def published(
    n_chains: int,
    categories: Sequence[str] = CATEGORIES,
    n_time_terms: int = 0,
    spend_unit: float = SPEND_UNIT,
) -> Parameters:
    """Model 2 for these of the paper's categories, in this order, with `xi` and the time effects at zero.

    `spend_unit` is what ten of the paper's pounds are worth in the money that income is given in.
    """
    order = [CATEGORIES.index(name) for name in categories]
    curvature = np.diag(_DIAGONAL)
    for pair, value in _INTERACTIONS.items():
        one, other = map(CATEGORIES.index, pair)
        curvature[one, other] = curvature[other, one] = value
    # Only the products of beta0 with the rest matter, so the last category can always have 1.
    last = _BETA0[order[-1]]
    return Parameters(
        xi=np.zeros((n_chains, len(order))),
        beta0=np.array(_BETA0)[order] / last,
        beta_household=0.477 * last,
        beta_area=0.456 * last,
        beta_time=np.zeros(n_time_terms),
        sigma=np.array([0.208, 0.920, 0.677, 1.129]) * last,
        curvature=curvature[np.ix_(order, order)],
        alpha=np.array([1.839, 32.881 * spend_unit / SPEND_UNIT]),
        gamma=np.array([7.528, 10.269, 0.440, 0.394]),
    )


def published_variant(categories: Sequence[str] = CATEGORIES) -> Variant:
    rows, columns = np.nonzero(np.triu(published(1, categories).curvature, 1))
    return Variant(interactions=tuple(zip(rows.tolist(), columns.tolist(), strict=True)))
