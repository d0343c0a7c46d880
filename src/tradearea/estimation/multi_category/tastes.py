"""What the kernels take: each household's tastes at one draw, and the choices open to it."""

from dataclasses import dataclass

import numpy as np

from tradearea.errors import InputError
from tradearea.estimation.multi_category.draws import Draws
from tradearea.estimation.multi_category.parameters import Parameters, Variant
from tradearea.estimation.multi_category.sample import Sample
from tradearea.spatial.sphere import arc

# The least eigenvalue of Lambda scaled to a unit diagonal that counts as positive.
DEFINITE = 1e-3
# A household's own interactions are scaled down until that eigenvalue is at least 1 less this.
STRONGEST = 0.95


@dataclass(frozen=True)
class Tastes:
    net: np.ndarray  # mu_jk - alpha p_jk, (N, T, J, K). Empty places hold numbers that mean nothing.
    alpha: np.ndarray  # (N,)
    curvature: np.ndarray  # Lambda, (N, K, K)
    # (N, 3): the costs of a second stop, a kilometre of the route, and the product of two stores' distances.
    cost: np.ndarray


def tastes(sample: Sample, parameters: Parameters, variant: Variant, draws: Draws) -> Tastes:
    p, alpha = parameters, price_sensitivity(sample, parameters, variant) * price_shock(variant, draws)
    if variant.slides:
        area, size, income, sigma = p.by_category
        own = np.outer(sample.household_size, size) + np.outer(sample.income, income) + sigma * draws.category
        net = np.exp(sample.log_area[sample.store])[..., None] * area + own[:, None, None]
    else:
        net = draws.store_category * (0.0 if variant.separable else p.sigma[3])
        net += common_taste(sample, p, draws)[:, :, None, :]
        net += p.beta_area * sample.log_area[sample.store][..., None]
        net *= p.beta0
    net += p.xi[sample.store_chain[sample.store]]
    net -= alpha[:, None, None, None] * sample.price
    return Tastes(net, alpha, curvatures(sample, p, variant, draws), costs(sample, p, variant, draws))


def common_taste(sample: Sample, p: Parameters, draws: Draws) -> np.ndarray:
    """(N, T, K): the terms that beta0 multiplies and that are the same at every store."""
    household = p.beta_household * sample.household_size + p.sigma[0] * draws.household
    week = household[:, None] + sample.time @ p.beta_time + p.sigma[1] * draws.week
    return week[:, :, None] + p.sigma[2] * draws.category[:, None, :]


def price_sensitivity(sample: Sample, p: Parameters, variant: Variant) -> np.ndarray:
    """Before its shock."""
    return p.alpha[0] + p.alpha[1] / price_income(sample, variant)


def price_income(sample: Sample, variant: Variant) -> np.ndarray:
    return sample.income if variant.slides else sample.income_per_head


def price_shock(variant: Variant, draws: Draws) -> np.ndarray:
    return np.ones_like(draws.rayleigh) if variant.slides else draws.rayleigh


def costs(sample: Sample, p: Parameters, variant: Variant, draws: Draws) -> np.ndarray:
    product, car = p.further_costs if variant.separable else (0.0, 0.0)
    nu = draws.cost * (not variant.slides)
    stop = p.gamma[0] + p.gamma[1] * nu[:, 0]
    travel = p.gamma[2] + p.gamma[3] * nu[:, 1] + car * sample.cars
    return np.column_stack([stop, travel, np.full(len(stop), product)])


def curvatures(sample: Sample, p: Parameters, variant: Variant, draws: Draws) -> np.ndarray:
    """A household whose own interactions would leave Lambda indefinite has them scaled down until they do not."""
    diagonal = np.diag(np.diag(p.curvature))
    shared = diagonal if variant.separable else p.curvature
    if not is_definite(shared):
        raise InputError(
            "Lambda is not positive definite, so demand has no maximum. Make its interactions smaller."
        )
    if not variant.individual_interactions:
        return np.tile(shared.astype(float), (len(sample.household_size), 1, 1))
    off = (shared - diagonal) * (1 + interaction_terms(sample, draws) @ p.interaction_spread)
    return diagonal + off * _shrinkage(off, np.diag(shared))[0][:, None, None]


def interaction_slopes(
    sample: Sample, p: Parameters, draws: Draws, pairs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The derivatives of households' own interactions, as `Households.expect` takes them."""
    (one, other), diagonal, terms = pairs.T, np.diag(p.curvature), interaction_terms(sample, draws)
    multiple = 1 + terms @ p.interaction_spread
    factor, v = _shrinkage((p.curvature - np.diag(diagonal)) * multiple, diagonal)
    spread = terms[:, one, other] * p.curvature[one, other, None]
    direct = np.concatenate([multiple[:, one, other, None], spread], axis=2) * factor[:, None, None]
    # An eigenvalue moves by v' dS v.
    through = direct * (2 * v[:, one] * v[:, other] / STRONGEST)[..., None]
    log_factor = np.hstack([v**2, through[..., 0], through[..., 1:].sum(axis=1)])
    return np.ascontiguousarray(direct), np.ascontiguousarray(log_factor)


def _shrinkage(off: np.ndarray, diagonal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each household's factor and, where it is below 1, the least eigenvector over the diagonal's square root."""
    scaled = off / np.sqrt(np.outer(diagonal, diagonal))
    strong = np.flatnonzero(np.abs(scaled).sum(axis=2).max(axis=1) > STRONGEST)
    values, vectors = np.linalg.eigh(scaled[strong])
    factor, least = np.ones(len(off)), np.zeros(off.shape[:2])
    factor[strong] = STRONGEST / np.maximum(-values[:, 0], STRONGEST)
    least[strong] = vectors[..., 0] * (factor[strong, None] < 1) / np.sqrt(diagonal)
    return factor, least


def interaction_terms(sample: Sample, draws: Draws) -> np.ndarray:
    """(N, K, K, 3): what `interaction_spread` multiplies."""
    size = sample.household_size[:, None, None]
    return np.stack(np.broadcast_arrays(size == 2, size > 2, draws.interaction), axis=-1)


def is_definite(curvature: np.ndarray) -> bool:
    diagonal = np.diag(curvature)
    if not (np.isfinite(curvature).all() and (diagonal > 0).all()):
        return False
    return bool(np.linalg.eigvalsh(curvature / np.sqrt(np.outer(diagonal, diagonal)))[0] > DEFINITE)


def choice_places(n_places: int) -> tuple[np.ndarray, np.ndarray]:
    """The first and second place of each choice, in the kernels' order. They are equal for one stop."""
    second, first = np.tril_indices(n_places)
    return first, second


def count_places(sample: Sample) -> np.ndarray:
    counts = (sample.store >= 0).sum(axis=2, dtype=np.int32)
    if not counts.all():
        raise InputError("A household has a week with no store in its choice set. Leave that household out.")
    return np.ascontiguousarray(counts)


def routes(sample: Sample, variant: Variant) -> np.ndarray:
    """(N, T, choices): dist(c) in km. A choice with an empty place has 0."""
    first, second = choice_places(sample.store.shape[2])
    route = sample.distance[..., first] + sample.distance[..., second]
    if variant.route == "triangle":
        points = np.moveaxis(sample.store_point[sample.store], -1, 0)
        route += arc(np.sqrt(sum((axis[..., first] - axis[..., second]) ** 2 for axis in points)), "km")
    else:
        route *= np.where(first == second, 1, 2)
    return np.ascontiguousarray(np.where(sample.store[..., second] >= 0, route, 0.0), float)
