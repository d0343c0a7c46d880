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
