"""Which parameters one group's trips are asked for, and where the search for them starts."""

from dataclasses import dataclass

import numpy as np

from tradearea.cython_ext.store_choice import PARAMETERS
from tradearea.errors import InputError, suggestion
from tradearea.estimation.core.fixed import check_fixed
from tradearea.estimation.core.likelihood import Likelihood
from tradearea.estimation.store_choice.objective import Choices, Objective
from tradearea.study.store_choice import StoreChoiceModel

# The effect of a chain that is never chosen. Its odds are 2 in a billion.
NEVER = -20.0
_VARIES = 1e-9
# Random starts are drawn this many standard errors around the share equation's fit.
_SPREAD = 3.0


@dataclass(frozen=True)
class Specification:
    names: list[str]
    problem: Likelihood
    # The terms that are held at 0 because their column does not vary.
    constant: list[str]
    # Chains that are in no choice set, and so have no parameter to show.
    unseen: list[str]


def names_of(choices: Choices, model: StoreChoiceModel) -> list[str]:
    return [*PARAMETERS, *(f"chain[{chain}]" for chain in choices.chains if model.chain_effects)]


def check_settings(choices: Choices, model: StoreChoiceModel) -> None:
    check_fixed(model.fixed, names_of(choices, model))
    for name, value in model.fixed.items():
        if (name == "sigma" and value <= 0) or (name == "gamma" and value == 0):
            raise InputError(f"fixed cannot set {name} to {value:g}: the likelihood divides by it.")
    if model.base_chain is not None and model.base_chain not in choices.chains:
        hint = suggestion(model.base_chain, choices.chains)
        raise InputError(f'base_chain = "{model.base_chain}" is not a chain of the stores. {hint}')


def specify(choices: Choices, model: StoreChoiceModel, base_chain: str) -> Specification:
    names, fixed = names_of(choices, model), dict(model.fixed)
    within = np.abs(choices.differences).max(axis=1) > _VARIES
    anywhere = np.ptp(choices.values, axis=1) > _VARIES
    varies = {"distance": within[0], "parking": within[1], "size": anywhere[2]}
    constant = [name for name, does in varies.items() if not does and name not in fixed]
    fixed |= dict.fromkeys(constant, 0.0)
    _refuse_unidentified(
        choices, fixed, bool(anywhere[3]), bool(within[3] or (within[2] and fixed.get("size") != 0))
    )

    lower, upper = np.full(len(names), -np.inf), np.full(len(names), np.inf)
    lower[names.index("sigma")] = 0.0
    unseen: list[str] = []
    if model.chain_effects:
        lower[len(PARAMETERS) :], upper[len(PARAMETERS) :] = NEVER, -NEVER
        offered, visits = (
            np.bincount(c, minlength=len(choices.chains))
            for c in (choices.chain, choices.chain[choices.chosen])
        )
        base = base_chain if visits[choices.chains.index(base_chain)] else choices.chains[visits.argmax()]
        unseen = [
            name
            for name, n in zip(names[len(PARAMETERS) :], offered, strict=True)
            if not n and name not in fixed
        ]
        fixed = dict.fromkeys([f"chain[{base}]", *unseen], 0.0) | fixed
    for name, value in fixed.items():
        lower[names.index(name)] = upper[names.index(name)] = value
    problem = Likelihood(Objective(choices, model.chain_effects), lower, upper)
    return Specification(names, problem, constant, unseen)


def _refuse_unidentified(
    choices: Choices, fixed: dict[str, float], prices_vary: bool, stores_differ: bool
) -> None:
    if not prices_vary and not {"price", "delta"} & fixed.keys():
        raise InputError(
            "Prices are the same at every store on every trip, so price cannot be told from delta. Give prices that "
            "differ by chain, region or period, or take a value from elsewhere, as in  fixed = { price = -0.5 }."
        )
    if not stores_differ and "mu" not in fixed:
        raise InputError(
            "The stores of a choice set differ in neither price nor size, so nothing shows how spending sways the "
            "choice of store. Give prices that differ by chain, or set  fixed = { mu = ... }."
        )
    if np.ptp(choices.trips["share"]) < _VARIES:
        raise InputError(
            f"Every trip spends {choices.trips['share'].iloc[0]:.3g} of its household's budget, which leaves nothing "
            "to fit. The budget should be all the money that the trip's spend is a part of."
        )
    if np.ptp(choices.trips["log_budget"]) < _VARIES and "gamma" not in fixed:
        raise InputError(
            "Every household has the same budget, and gamma is how the share spent varies with it. Give each "
            "household its own budget, or set  fixed = { gamma = ... }."
        )


def starts(choices: Choices, spec: Specification, count: int, rng: np.random.Generator) -> list[np.ndarray]:
    """The least-squares fit of the share equation, and then random points around it."""
    lower, upper = spec.problem.lower, spec.problem.upper
    fixed = {name: value for name, value, top in zip(spec.names, lower, upper, strict=True) if value == top}
    share, log_budget = (choices.trips[name].to_numpy() for name in ("share", "log_budget"))
    distance, _, size, log_price = choices.values[:, choices.chosen]
    one, found = np.ones(len(share)), []
    effects = np.zeros(len(spec.names) - len(PARAMETERS))
    if len(effects):
        effects[np.bincount(choices.chain[choices.chosen], minlength=len(effects)) == 0] = NEVER
    for spread in [0.0] + [_SPREAD] * (count - 1):
        terms = {"gamma": log_budget, "one": one, "log_price": log_price, "size": size}
        gamma = fixed.get("gamma") or _regress(share, terms, spread, rng)[0]["gamma"] or 1e-3
        # Given gamma the equation is linear in the rest, whichever of them are fixed.
        terms = {"delta": gamma * one, "price": gamma * log_price - 1, "size": gamma * size}
        held = sum(terms.pop(name) * fixed[name] for name in list(terms) if name in fixed)
        x, noise = _regress(share - gamma * log_budget - held, terms, spread, rng)
        jitter = np.exp(rng.normal(0, spread / 4, 2))
        x |= {
            "distance": -jitter[0] / max(distance.mean(), _VARIES),
            "parking": 0.0,
            "gamma": gamma,
            "sigma": noise / abs(gamma),
            # The choice of store then has a price elasticity near 1.
            "mu": jitter[1] / np.mean(share * np.exp(-gamma * log_price)),
        }
        found.append(np.r_[[(x | fixed)[name] for name in PARAMETERS], effects])
    return found


def _regress(
    y: np.ndarray, terms: dict[str, np.ndarray], spread: float, rng: np.random.Generator
) -> tuple[dict[str, float], float]:
    """Coefficients `spread` standard errors from least squares, at random, and their residuals' root mean square."""
    x = np.array(list(terms.values())).reshape(len(terms), len(y)).T
    norm = np.linalg.norm(x, axis=0)
    norm[norm == 0] = 1.0
    solve = np.linalg.pinv(x / norm, 1e-9) / norm[:, None]
    noise = np.std(y - x @ (solve @ y))
    beta = solve @ (y + spread * noise * rng.standard_normal(len(y)))
    return dict(zip(terms, beta.tolist(), strict=True)), float(np.sqrt(np.mean((y - x @ beta) ** 2)))
