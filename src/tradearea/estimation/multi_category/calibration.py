"""The chain-category effects `xi` at which the model spends what is observed, and the published preset."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from tradearea.errors import InputError, listing, suggestion
from tradearea.estimation.multi_category.demand import Demand
from tradearea.estimation.multi_category.draws import make_draws
from tradearea.estimation.multi_category.parameters import Parameters, Variant
from tradearea.estimation.multi_category.published import CATEGORIES, NAME, published, published_variant
from tradearea.estimation.multi_category.sample import Sample
from tradearea.estimation.multi_category.tastes import common_taste
from tradearea.names import label_key

_TOLERANCE, _MOST_STEPS = 1e-4, 200
# No finite xi gives no sales, so a chain without any is given this share of the category.
_LEAST_SHARE = 1e-4


def observed_spend(sample: Sample) -> np.ndarray:
    """(chains, K): the mean over household-weeks."""
    if sample.observed is None:
        raise ValueError("The sample has no observed choices. Give the spend to calibrate to.")
    i, t, k = np.nonzero(sample.observed.place >= 0)
    j, spend = sample.observed.place[i, t, k], np.zeros((len(sample.chains), len(sample.categories)))
    paid = sample.observed.quantity[i, t, k] * sample.price[i, t, j, k]
    np.add.at(spend, (sample.store_chain[sample.store[i, t, j]], k), paid)
    return spend * sample.spend_unit / sample.store[..., 0].size


def calibrate(
    sample: Sample,
    parameters: Parameters,
    variant: Variant,
    spend: np.ndarray | None = None,
    draws: int = 1,
    seed: int = 0,
) -> Parameters:
    """`parameters` with the `xi` that gives `spend`, which is the sample's own unless given. By Newton's method."""
    spend = observed_spend(sample) if spend is None else spend
    if unbought := [
        name for name, total in zip(sample.categories, spend.sum(axis=0), strict=True) if total <= 0
    ]:
        raise InputError(
            f"Nothing is spent on {listing(unbought)}, so xi cannot be set. Leave it out of categories."
        )
    target = np.maximum(spend, _LEAST_SHARE * spend.sum(axis=0)).ravel()
    reached = np.isin(np.arange(len(sample.chains)), sample.store_chain[sample.store[sample.store >= 0]])
    live = np.repeat(reached, len(sample.categories))
    demand = Demand(sample, parameters, variant, draws, seed)
    reach = np.tile(np.abs(parameters.beta0), len(sample.chains))[live] * max(parameters.sigma.max(), 0.5)

    def errors_at(xi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        response = demand.at(replace(parameters, xi=xi.reshape(spend.shape))).respond(in_xi=True)
        quantity, spent = response.quantity.sum(axis=0)[live], response.spend.sum(axis=0)[live]
        slopes = response.slopes.sum(axis=0)[np.ix_(live, live)].T / np.maximum(quantity, 1e-300)[:, None]
        # A product with no sales has no slope to go by, and is moved up.
        idle = np.flatnonzero(slopes.diagonal() <= 0)
        slopes[idle], slopes[:, idle] = 0.0, 0.0
        slopes[idle, idle] = 10 / reach[idle]
        return np.log(np.maximum(spent / target[live], 1e-6)), slopes

    xi, length = _start(sample, parameters, spend, seed).ravel(), 1.0
    errors, slopes = errors_at(xi)
    for _ in range(_MOST_STEPS):
        if np.abs(errors).max() < _TOLERANCE:
            return replace(parameters, xi=xi.reshape(spend.shape))
        step, trial = -np.linalg.lstsq(slopes, errors)[0], xi.copy()
        trial[live] += length * step / max(1.0, np.abs(step / reach).max())
        new_errors, new_slopes = errors_at(trial)
        # The slopes are estimates, so a step that is short already is taken even if it does not help.
        if new_errors @ new_errors <= errors @ errors or length < 0.1:
            xi, errors, slopes, length = trial, new_errors, new_slopes, min(1.0, 1.5 * length)
        else:
            length /= 2
    chain, category = divmod(np.flatnonzero(live)[np.abs(errors).argmax()], len(sample.categories))
    raise InputError(
        f"No xi was found that gives the spend on {sample.categories[category]} at {sample.chains[chain]}: the model's "
        f"is {np.exp(errors[np.abs(errors).argmax()]):.3g} times that. Use more households, or pool the small chains."
    )


def _start(sample: Sample, p: Parameters, spend: np.ndarray, seed: int) -> np.ndarray:
    """The xi at which the average household would buy the average basket at an average store."""
    filled = sample.store >= 0
    price = sample.price[filled].mean(axis=0)
    alpha = np.mean(p.alpha[0] + p.alpha[1] / sample.income_per_head) * np.sqrt(np.pi / 2)
    taste = common_taste(sample, p, make_draws(sample, seed)).mean()
    taste += p.beta_area * sample.log_area[sample.store[filled]].mean() + p.sigma[3] / 2
    level = p.curvature @ (spend.sum(axis=0) / sample.spend_unit / price) + alpha * price - p.beta0 * taste
    return np.tile(level, (len(spend), 1))


def paper_categories(categories: Sequence[str], mapping: Mapping[str, str] | None = None) -> list[str]:
    """The published category that each of the user's stands for: the one in `mapping`, or the one of its name."""
    given = {label_key(name): theirs for name, theirs in (mapping or {}).items()}
    for name in mapping or {}:
        if label_key(name) not in map(label_key, categories):
            raise InputError(
                f'published_categories names "{name}", which is no category. {suggestion(name, categories)}'
            )
    found: list[str] = []
    for name in categories:
        theirs = label_key(given.get(label_key(name), name))
        if theirs not in CATEGORIES:
            raise InputError(
                f'{NAME} has no category "{theirs}". It has {listing(CATEGORIES, 8)}. Say which "{name}" is, '
                f'as in  published_categories = {{ "{name}" = "dry" }}.'
            )
        if theirs in found:
            raise InputError(
                f'"{categories[found.index(theirs)]}" and "{name}" both stand for {theirs} in {NAME}. '
                "Make them one category in the products."
            )
        found.append(theirs)
    return found


def preset_variant(sample: Sample, mapping: Mapping[str, str] | None = None) -> Variant:
    return published_variant(paper_categories(sample.categories, mapping))


def preset(
    sample: Sample,
    mapping: Mapping[str, str] | None = None,
    spend: np.ndarray | None = None,
    draws: int = 1,
    seed: int = 0,
) -> Parameters:
    """The published parameters, with `xi` calibrated. The sample's `spend_unit` stands for ten of the paper's pounds."""
    names = paper_categories(sample.categories, mapping)
    parameters = published(len(sample.chains), names, len(sample.time_terms), sample.spend_unit)
    return calibrate(sample, parameters, published_variant(names), spend, draws, seed)
