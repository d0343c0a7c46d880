"""Which of a chain's stores a household visits: a conditional logit in distance and log size.

statsmodels' ConditionalLogit cannot cluster its errors, and takes about 60 times as long on 2,000 choices
(benchmarks/regressions.py).
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradearea.errors import counted, listing
from tradearea.estimation.core.inference import confounded
from tradearea.estimation.core.likelihood import Likelihood, covariance, maximise

_MAX_ITERATIONS = 100


@dataclass(frozen=True)
class StoreLogit:
    # Only the terms that the data determine.
    estimates: dict[str, float]
    std_errors: dict[str, float]
    converged: bool


def logit_for_draws(
    options: pd.DataFrame, unsized: list[str], fewest: int
) -> tuple[StoreLogit | None, str | None]:
    """The logit, or None for the chain's nearest store; and what fell short, if anything did.

    It needs `fewest` trips, and has no size if any store is `unsized`.
    """
    known, logit, notes = int(options["trips"].sum()), None, []
    terms = ["distance"] if unsized else ["distance", "log(size)"]
    if known < fewest:
        notes.append(
            f"The chain's nearest store is used, because only {counted(known, 'trip')} with a known store chose "
            f"between stores of one chain, and the logit needs {fewest:,} (min_known_trips)."
        )
    elif not (fitted := fit_store_logit(options, terms)).estimates:
        notes.append("The chain's nearest store is used, because the known trips' stores do not differ.")
    else:
        logit = fitted
        if unsized:
            notes.append(
                f"The logit has no size, because {counted(len(unsized), 'store')} in the choice sets "
                f"({listing(unsized)}) lack one. Give sizes or, for a few gaps, set  "
                'fill = { size = "chain_median" }  under [inputs.stores].'
            )
        notes += [
            f"The logit has no {term}, because the known trips cannot tell its effect."
            for term in terms
            if term not in logit.estimates
        ]
        if not logit.converged:
            notes.append(
                "The logit DID NOT CONVERGE, as happens when distance and size predict every known trip exactly. "
                "The draws use its last step; do not rely on its estimates."
            )
    return logit, " ".join(notes) or None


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
