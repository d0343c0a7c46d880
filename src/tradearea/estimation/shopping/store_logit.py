"""Which of a chain's stores a household visits: a conditional logit in distance and log size."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradearea.estimation.core.inference import confounded
from tradearea.estimation.core.likelihood import Likelihood, covariance, maximise

_MAX_ITERATIONS = 100


@dataclass(frozen=True)
class StoreLogit:
    # Only the terms that the data determine.
    estimates: dict[str, float]
    std_errors: dict[str, float]
    converged: bool


def fit_store_logit(options: pd.DataFrame, terms: list[str]) -> StoreLogit:
    """`options` has a row for each store of each `choice`, with `household_id`, its `trips` and the `terms`.

    A term that adds nothing to those before it is left out. Standard errors are clustered by household.
    """
    choice = pd.factorize(options["choice"])[0]
    trips = options["trips"].to_numpy(float)
    # From each choice's first store, so that a term that never varies is exactly zero.
    differences = options[terms] - options[terms].groupby(choice).transform("first")
    differences = differences.mask(differences.abs() < 1e-9, 0.0)
    kept: list[str] = []
    for term in terms:
        trial = differences[[*kept, term]].to_numpy(float)
        if not confounded(trial.T @ trial):
            kept.append(term)
    if not kept:
        return StoreLogit({}, {}, converged=False)
    x = differences[kept].to_numpy(float)

    def evaluate(beta: np.ndarray) -> tuple[float, np.ndarray]:
        utility = x @ beta
        highest = np.full(choice.max() + 1, -np.inf)
        np.maximum.at(highest, choice, utility)
        utility -= highest[choice]
        log_share = utility - np.log(np.bincount(choice, np.exp(utility)))[choice]
        centred = (
            x - np.column_stack([np.bincount(choice, np.exp(log_share) * column) for column in x.T])[choice]
        )
        return float(np.sum(trips * log_share)), (centred * trips[:, None])[trips > 0]

    problem = Likelihood(evaluate, np.full(len(kept), -np.inf), np.full(len(kept), np.inf))
    optimum = maximise(problem, np.zeros(len(kept)), _MAX_ITERATIONS)
    household = pd.factorize(options["household_id"][trips > 0])[0]
    errors = np.sqrt(np.diag(covariance(problem, optimum, household)))
    return StoreLogit(
        dict(zip(kept, optimum.x.tolist(), strict=True)),
        dict(zip(kept, errors.tolist(), strict=True)),
        optimum.converged,
    )
