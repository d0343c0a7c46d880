"""The parameters' names, bounds and first values, and those that the data cannot determine."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tradearea.errors import InputError, listing
from tradearea.estimation.basket.objective import ALPHA, COST, FIRST_XI, TAU, VARIANCES
from tradearea.estimation.basket.panel import Panel
from tradearea.estimation.core.fixed import check_fixed
from tradearea.estimation.core.inference import confounded

# In units of utility: a standard deviation this small counts as 0, and a lognormal alpha stays above this.
_SMALLEST_SD, _SMALLEST_ALPHA = 0.005, 0.001
# The time effect of a period without a purchase, whose likelihood rises all the way to minus infinity.
NO_SALES = -30.0


@dataclass(frozen=True)
class Specification:
    # One for each element of the objective's vector.
    names: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    # False for what is no parameter: tau without travel, the first phi, and xi where nothing is sold.
    shown: np.ndarray
    # On sale and never bought; periods without a purchase.
    unsold: list[str]
    idle: list[str]


def specify(panel: Panel, fixed: Mapping[str, float]) -> Specification:
    sample, first_phi = panel.sample, FIRST_XI + panel.on_sale.size
    names = np.array(
        [
            *("alpha", "alpha_sd", "shopping_cost", "shopping_cost_sd", "tau"),
            *(f"xi[{product}, {chain}]" for product in sample.products for chain in sample.chains),
            *(f"phi[{period}]" for period in sample.periods),
            *sample.terms,
        ],
        object,
    )
    shown = np.ones(len(names), bool)
    shown[TAU], shown[first_phi] = sample.distance is not None, False
    shown[FIRST_XI:first_phi] = panel.on_sale.ravel()
    position = np.arange(len(names))
    is_xi, is_term = (
        (position >= FIRST_XI) & (position < first_phi),
        position >= len(names) - len(sample.terms),
    )
    # Without pair effects, xi says only whether a pair is sold.
    is_zero = is_xi & shown & (position < FIRST_XI + sample.n_listed * len(sample.chains))
    is_zero &= not panel.options.pair_effects
    shown &= ~is_zero
    _check(fixed, list(names[shown]), panel)

    lower, upper = np.full(len(names), -np.inf), np.full(len(names), np.inf)
    lower[VARIANCES] = (_SMALLEST_SD / np.array([panel.price_level, 1])) ** 2
    if panel.options.distribution == "lognormal":
        lower[ALPHA] = _SMALLEST_ALPHA / panel.price_level
    is_given = np.array([name in fixed for name in names])
    never = np.r_[np.zeros(FIRST_XI, bool), panel.totals[:, 3:].sum(axis=0) == 0] & ~is_given & ~is_term
    _refuse_empty(panel, never[first_phi:])
    unsold, idle = never & shown & is_xi, never & shown & ~is_xi
    shown &= ~unsold
    lower[idle] = upper[idle] = NO_SALES
    lower[~shown] = upper[~shown] = np.where(is_xi & ~is_zero, -np.inf, 0.0)[~shown]
    for j in np.flatnonzero(is_given):
        lower[j] = upper[j] = fixed[names[j]] ** (2 if j in VARIANCES else 1)
    _refuse_confounded(panel, names, lower < upper)
    return Specification(names, lower, upper, shown, list(names[unsold]), list(names[idle]))


def first_guess(panel: Panel, spec: Specification) -> np.ndarray:
    """Households are alike, and buy each pair about as often as in the data."""
    x = np.zeros(len(spec.names))
    x[ALPHA] = 1 / panel.price_level
    x = np.clip(x, spec.lower, spec.upper)
    pairs = slice(FIRST_XI, FIRST_XI + panel.on_sale.size)
    rate = (panel.totals[:, 3 : 3 + panel.on_sale.size].sum(axis=0) + 0.5) / panel.chosen.shape[0]
    x[pairs] = np.log(rate / (1 + rate)) + x[ALPHA] * panel.mean_price.ravel() + x[COST]
    x = np.clip(x, spec.lower, spec.upper)
    x[VARIANCES] = 0
    return x


def _check(fixed: Mapping[str, float], names: list[str], panel: Panel) -> None:
    if "tau" in fixed and "tau" not in names:
        raise InputError('fixed names "tau", but the model has no distances. Remove it.')
    check_fixed(fixed, names)
    for name, value in fixed.items():
        if name.endswith("_sd") and value < 0:
            raise InputError(f"fixed cannot set {name} to {value:g}: a standard deviation is 0 or more.")
        if name == "alpha" and value <= 0 and panel.options.distribution == "lognormal":
            raise InputError(f"fixed cannot set alpha to {value:g}: a lognormal alpha is positive.")


def _refuse_empty(panel: Panel, is_idle: np.ndarray) -> None:
    if not panel.totals[:, 1].any():
        raise InputError("No household bought a listed product at a listed chain. List others.")
    if np.count_nonzero(panel.n_weeks) < 2:
        raise InputError("Only one household can be fitted. The model needs a panel of many.")
    if is_idle[0]:
        raise InputError(
            f"No listed product was bought in {panel.sample.periods[0]}, the period against which the others' time "
            "effects are measured. Start later, or use longer periods."
        )


def _refuse_confounded(panel: Panel, names: np.ndarray, is_free: np.ndarray) -> None:
    """Utility is linear in these parameters, so the baskets that were bought must differ in each on its own."""
    linear, gram = np.delete(np.arange(len(names)), VARIANCES), panel.gram
    for group in confounded(gram[np.ix_(is_free[linear], is_free[linear])]):
        first, *others = names[linear[is_free[linear]][group]]
        terms = [name for name in (first, *others) if name in panel.sample.terms]
        culprit = terms[-1] if terms else "tau" if "tau" in others else first
        cause = {
            "alpha": "The prices paid vary only as those effects do. Use prices that change from week to week at "
            "some chains and not at others",
            "shopping_cost": "Nobody bought two listed units at one chain in one week. List more products",
            "tau": "The distance to a chain is the same for all who shop there. Leave distances out",
        }.get(culprit, "They are too rarely bought apart. Use longer periods or fewer products")
        if terms:
            cause = "That term adds nothing to the others. Take it out of utility"
        elif culprit == "shopping_cost" and panel.sample.has_rest:
            cause = (
                "No listed product was bought at a chain without anything else. Use more households or weeks"
            )
        problem = f"tell {first} from {listing(others)}" if others else f"determine {first}"
        raise InputError(
            f'The data cannot {problem}. {cause}, or take a value from elsewhere:  fixed = {{ "{culprit}" = ... }}.'
        )
    if is_free[VARIANCES].all() and confounded(gram[:2, :2]):
        raise InputError(
            "The data cannot tell alpha_sd from shopping_cost_sd: every stop spends the same. "
            "Set  fixed = { alpha_sd = 0 }."
        )
