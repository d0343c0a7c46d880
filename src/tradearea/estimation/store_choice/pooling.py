"""Likelihood-ratio tests of whether household types share their tastes."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from tradearea.errors import InputError
from tradearea.estimation.core.likelihood import maximise
from tradearea.estimation.store_choice.budgets import UnknownBudgets
from tradearea.estimation.store_choice.objective import Choices
from tradearea.estimation.store_choice.results import GroupFit
from tradearea.estimation.store_choice.specification import specify, starts
from tradearea.study.store_choice import StoreChoiceModel

ALL = "(all)"
_COLUMNS = {
    "segment": "str",
    "other_segment": "str",
    "statistic": float,
    "df": "Int64",
    "p_value": float,
    "converged": bool,
}
# With more types, the pairs would take longer than the fit.
_MOST_PAIRED = 12


def pooling_tests(
    choices: Choices, fits: Mapping[str, GroupFit], model: StoreChoiceModel, base_chain: str
) -> pd.DataFrame:
    """One row for all the types together and, if there are more than two, one for each pair.

    The statistic is chi-squared only for independent observations, so it uses one random trip of each household.
    With estimated budgets, an observation is all of a household's trips.
    """
    rng = np.random.default_rng(model.seed)
    has_repeats, is_unknown = choices.n_households < len(choices), any(fit.budgets for fit in fits.values())
    if has_repeats and not is_unknown:
        order = rng.permutation(len(choices))
        drawn = order[np.unique(choices.household[order], return_index=True)[1]]
        choices = choices.where(np.isin(np.arange(len(choices)), drawn))

    def refit(*types: str) -> np.ndarray:
        """The log likelihood and the number of parameters; NaN without an optimum."""
        part = choices.of_types(*types)
        try:
            spec = specify(part, model, base_chain)
        except InputError:
            return np.full(2, np.nan)
        if is_unknown:
            likelihood = UnknownBudgets(part, model.chain_effects)
            problem, points = likelihood.problem(spec), likelihood.starts(spec, 2, rng)
        else:
            problem = spec.problem
            points = [*starts(part, spec, 1, rng), *(fits[name].optimum.x for name in types)]
        for start in points:
            if (found := maximise(problem, start, model.max_iterations)).converged:
                return np.array([found.log_likelihood, np.sum(problem.lower < problem.upper)])
        return np.full(2, np.nan)

    def is_comparable(fit: GroupFit) -> bool:
        return fit.budgets.likelihood.share is None if fit.budgets else not has_repeats

    groups = [tuple(fits)] if len(fits) > 1 else []
    groups += combinations(fits, 2) if 2 < len(fits) <= _MOST_PAIRED else []
    apart = {
        name: np.array([fit.log_likelihood, fit.n_parameters]) if is_comparable(fit) else refit(name)
        for name, fit in (fits.items() if groups else ())
    }
    rows = []
    for types in groups:
        gain, df = np.sum([apart[name] for name in types], axis=0) - refit(*types)
        names = types if len(types) < len(fits) else (ALL, None)
        if all(fits[name].optimum.converged for name in types) and gain > -1e-6 and df > 0:
            rows.append((*names, 2 * max(gain, 0), int(df), chdtrc(df, 2 * max(gain, 0)), True))
        else:
            rows.append((*names, np.nan, None, np.nan, False))
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
