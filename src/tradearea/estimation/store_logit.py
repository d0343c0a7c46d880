"""Which of a chain's stores a household visits: a conditional logit in distance and log size."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradearea.estimation.inference import confounded

_MAX_ITERATIONS = 100
# Converged: a Newton step would change differences in utility by less than this.
_TOLERANCE = 1e-8
# When the choices can be predicted exactly, the curvature vanishes as the estimates run off to infinity.
_FLAT = 1e-10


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
    total = np.bincount(choice, trips)[choice]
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
    scale = np.sqrt((differences[kept].to_numpy(float) ** 2).mean(axis=0))
    x = differences[kept].to_numpy(float) / scale

    def evaluate(beta: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The log likelihood, each row's score, and the information matrix."""
        utility = x @ beta
        highest = np.full(choice.max() + 1, -np.inf)
        np.maximum.at(highest, choice, utility)
        utility -= highest[choice]
        log_share = utility - np.log(np.bincount(choice, np.exp(utility)))[choice]
        share = np.exp(log_share)
        centred = x - np.column_stack([np.bincount(choice, share * column) for column in x.T])[choice]
        information = centred.T @ (centred * (total * share)[:, None])
        return float(np.sum(trips * log_share)), centred * trips[:, None], information

    beta, converged = np.zeros(len(kept)), False
    likelihood, scores, information = evaluate(beta)
    flat = _FLAT * np.linalg.eigvalsh(information)[0]
    for _ in range(_MAX_ITERATIONS):
        if np.linalg.eigvalsh(information)[0] <= flat:
            break
        step = np.linalg.solve(information, scores.sum(axis=0))
        if converged := bool(np.abs(step).max() < _TOLERANCE):
            break
        while (found := evaluate(beta + step))[0] < likelihood - 1e-12 * (1 + abs(likelihood)):
            step /= 2
        beta, (likelihood, scores, information) = beta + step, found

    errors = np.full(len(kept), np.nan)
    by_household = pd.DataFrame(scores).groupby(options["household_id"].to_numpy()).sum().to_numpy()
    if converged and (n := len(by_household)) > len(kept):
        errors = np.sqrt((np.linalg.solve(information, by_household.T) ** 2).sum(axis=1) * n / (n - 1))
    return StoreLogit(
        dict(zip(kept, (beta / scale).tolist(), strict=True)),
        dict(zip(kept, (errors / scale).tolist(), strict=True)),
        converged,
    )
