"""A fitted store choice model: its tables, its tastes and what to be careful of."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tradearea.cython_ext.store_choice import PARAMETERS
from tradearea.errors import counted, listing
from tradearea.estimation.core.likelihood import Optimum
from tradearea.estimation.core.likelihood_results import failure, fit_statistics, optimum_checks, statuses
from tradearea.estimation.store_choice.budgets import Budgets, UnknownBudgets
from tradearea.estimation.store_choice.objective import Choices, Objective
from tradearea.estimation.store_choice.sample import BUDGET_DAYS, Sample
from tradearea.estimation.store_choice.specification import Specification
from tradearea.estimation.store_choice.tastes import Tastes
from tradearea.study.store_choice import StoreChoiceModel

CHECKS = {
    "converged": "The optimiser reached a strict maximum for every household type.",
    "one_optimum": "Most starts reached the same optimum.",
    "identified": "The data determine every parameter.",
    "types_large_enough": "Every household type has enough households for a fit of its own.",
    "all_priced": "Every store in a choice set has a price.",
    "categories_weighted": "The price over all categories has weights.",
    "sets_cover_rule": "The panel's trips were kept wherever the model's choice sets reach.",
    "budgets_given": "The households have budgets of their own, or their trips show them.",
    "shares_possible": "No trip spends more than its household's budget.",
}


@dataclass(frozen=True)
class GroupFit:
    choices: Choices
    spec: Specification
    optimum: Optimum
    covariance: np.ndarray
    clustered: bool
    n_starts: int
    n_same: int
    probe_gain: float
    seconds: float
    # True if `optimum` is that of all types together, of which `choices` are one.
    pooled: bool = False
    # For households without budgets: those that were estimated, or else why they are derived from spend.
    budgets: Budgets | None = None
    derived_because: str | None = None

    def lent_to(self, choices: Choices) -> "GroupFit":
        has_effects, budgets = len(self.spec.names) > len(PARAMETERS), self.budgets
        if budgets:
            own = UnknownBudgets(choices, has_effects, budgets.likelihood.share, budgets.likelihood.centre)
            value, budgets = own(budgets.terms)[0], own.budgets(budgets.terms, budgets.doubt)
        else:
            value = Objective(choices, has_effects)(self.optimum.x)[0]
        optimum = replace(self.optimum, log_likelihood=value)
        return replace(self, choices=choices, optimum=optimum, pooled=True, budgets=budgets)

    @property
    def budget_doubt(self) -> str | None:
        if self.derived_because:
            return (
                f"each household's budget is its recorded spend in {BUDGET_DAYS} days, because {self.derived_because}. "
                "That also reflects how often it shops, which can move gamma far, even below 0."
            )
        return self.budgets.doubt if self.budgets else None

    @property
    def log_likelihood(self) -> float:
        return self.optimum.log_likelihood

    @property
    def n_parameters(self) -> int:
        problem = self.budgets.likelihood.problem(self.spec) if self.budgets else self.spec.problem
        return int(np.sum(problem.lower < problem.upper))

    def table(self) -> pd.DataFrame:
        problem, optimum = self.spec.problem, self.optimum
        rows = pd.DataFrame(
            {
                "parameter": self.spec.names,
                "estimate": optimum.x,
                "std_error": np.sqrt(np.diag(self.covariance)),
                "status": statuses(optimum, problem.lower, problem.upper),
                "converged": optimum.converged,
                "position": range(1, len(optimum.x) + 1),
            }
        )
        return rows[~rows["parameter"].isin(self.spec.unseen)]

    def statistics(self) -> dict[str, object]:
        return fit_statistics(
            self.optimum, len(self.choices), np.nan if self.pooled else self.n_parameters
        ) | {
            "n_households": self.choices.n_households,
            "n_pairs": len(self.choices.chain),
            "seconds": self.seconds,
            "std_errors": "clustered" if self.clustered else "robust",
        }

    def checks(self) -> dict[str, object]:
        return {"pooled": self.pooled} | optimum_checks(
            self.optimum, self.n_starts, self.n_same, self.probe_gain
        )

    def tastes(self) -> Tastes:
        values, effects = np.split(self.optimum.x, [len(PARAMETERS)])
        budgets = self.choices.trips.drop_duplicates("household_id")["log_budget"]
        mean, sd = budgets.mean(), budgets.std() if len(budgets) > 1 else 0.0
        return Tastes(
            **dict(zip(PARAMETERS, values.tolist(), strict=True)),
            chain_effects=dict(zip(self.choices.chains, effects.tolist(), strict=False)),
            log_budget_mean=self.budgets.log_mean if self.budgets else mean,
            log_budget_sd=self.budgets.log_sd if self.budgets else sd,
            converged=self.optimum.converged,
            budgets_derived=self.budget_doubt is not None,
        )


@dataclass(frozen=True)
class StoreChoiceEstimate:
    model: StoreChoiceModel
    sample: Sample
    # By household type.
    fits: dict[str, GroupFit]
    pooling_tests: pd.DataFrame

    def estimates(self) -> pd.DataFrame:
        tables = {name: fit.table() for name, fit in self.fits.items()}
        return pd.concat(tables, names=["segment"]).reset_index("segment").reset_index(drop=True)

    def statistics(self) -> pd.DataFrame:
        return pd.DataFrame([{"segment": name} | fit.statistics() for name, fit in self.fits.items()])

    def checks(self) -> pd.DataFrame:
        return pd.DataFrame([{"segment": name} | fit.checks() for name, fit in self.fits.items()])

    def tastes(self) -> dict[str, Tastes]:
        return {name: fit.tastes() for name, fit in self.fits.items()}

    @property
    def budget_in_words(self) -> str:
        derived = [name for name, fit in self.fits.items() if fit.derived_because]
        spend = f"mean recorded spend in {BUDGET_DAYS} days."
        if len(derived) == len(self.fits):
            return f"Each household's budget is its {spend}"
        if self.sample.budget_derived:
            rest = f" For {listing(derived)}, they are the {spend}" * bool(derived)
            return (
                f"Budgets are unknown and log-normal, and are integrated out of each household's trips.{rest}"
            )
        return "Budgets are the households' own."

    def warnings(self) -> list[tuple[str, str]]:
        """Each with its check. Types with the same warning share one."""
        types: dict[tuple[str, str], list[str]] = {}
        for name, fit in self.fits.items():
            for warning in _warnings(fit, self.model):
                types.setdefault(warning, []).append(name)
        found = list(self.sample.warnings.items())
        for (check, text), names in types.items():
            who = (
                "Every household type" if len(names) == len(self.fits) else f"Household type {listing(names)}"
            )
            found.append((check, f"{who}: {text}" if len(self.fits) > 1 else text[0].upper() + text[1:]))
        return found


def _warnings(fit: GroupFit, model: StoreChoiceModel) -> list[tuple[str, str]]:
    rows, found = fit.table().set_index("parameter"), []
    flat, bound = (rows.index[rows["status"] == status] for status in ("not identified", "on bound"))
    if not fit.optimum.converged:
        remedy = "Raise max_iterations or starts, fix a parameter, or merge small types."
        found.append(("converged", f"the fit {failure(flat, remedy)}"))
    elif 2 * fit.n_same <= fit.n_starts:
        text = "no more than half of the starts reached the best optimum, so a better one may exist. Raise starts."
        found.append(("one_optimum", text))
    if doubt := fit.budget_doubt:
        found.append(("budgets_given", f"{doubt} Give the households a budget column if you can."))
    for name in fit.spec.constant:
        found.append(
            (
                "identified",
                f"the stores have no {name}, or it never differs, so its parameter is held at 0. To say that this "
                f"is meant, set  fixed = {{ {name} = 0 }}.",
            )
        )
    if len(bound):
        text = f"{listing(bound)} ended on a bound, as does the effect of a chain that is never chosen."
        found.append(("identified", text))
    if fit.spec.unseen:
        text = f"no trip could have gone to {listing(fit.spec.unseen)}, whose effect is taken to be the base chain's."
        found.append(("identified", text))
    if fit.pooled and not model.pool_types:
        found.append(
            (
                "types_large_enough",
                f"fewer than {counted(model.min_households, 'household')} (min_households), so it takes the estimates "
                "of all types pooled. To merge it with a like type, compute household_type in the inputs.",
            )
        )
    if fit.optimum.converged and rows["estimate"]["mu"] <= 0:
        text = "mu is not positive, so households seem to prefer dearer stores. Costs and welfare mean nothing then."
        found.append(("rises_with_price", text + " Try  chain_effects = true." * (not model.chain_effects)))
    # Quantity is share * budget / p, and the share's slope in log p is gamma * price.
    rising = rows["estimate"]["gamma"] * rows["estimate"]["price"] > fit.choices.trips["share"].mean()
    if fit.optimum.converged and rising:
        text = "a typical trip buys more at higher prices, so demand rises with price. Check the prices."
        found.append(("rises_with_price", text))
    if fit.optimum.converged and rows["estimate"]["distance"] > 0:
        text = (
            "utility rises with distance, so households seem to prefer farther stores. Check the locations."
        )
        found.append(("rises_with_distance", text))
    return found
