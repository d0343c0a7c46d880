"""A fitted basket model: its tables and what to be careful of."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradearea.errors import counted, listing
from tradearea.estimation.basket.objective import VARIANCES
from tradearea.estimation.basket.parameters import Options, Parameters, Tastes
from tradearea.estimation.basket.sample import Sample
from tradearea.estimation.basket.search import ACCURATE, Solution
from tradearea.estimation.basket.specification import NO_SALES, Specification
from tradearea.estimation.core import inference
from tradearea.estimation.core.likelihood_results import failure, fit_statistics, optimum_checks, statuses

CHECKS = {
    "converged": "The optimiser reached a strict maximum.",
    "identified": "The data determine every parameter.",
    "quadrature_accurate": "More quadrature nodes would not move the estimates.",
    "enough_households": "There are enough households for standard errors.",
    "suits_form": "Households buy a product at two chains in one week about as often as one_chain says.",
    "correction_holds": "The data have the weeks that the correction for unlisted purchases needs.",
}
_FEWEST_HOUSEHOLDS = 30
_CORRECTIONS = {
    "by_basket": "corrected for unlisted purchases basket by basket",
    "pooled": "with one correction for unlisted purchases over all of a household's baskets",
    "rest_of_shop": "with the rest of the shop as one more product at each chain",
    "none": "with no correction for unlisted purchases",
}


@dataclass(frozen=True)
class Sampling:
    """How the estimates move with the sample."""

    # The parameters that were estimated, as positions in the objective's vector, and the inverse of minus the Hessian.
    free: np.ndarray
    inverse: np.ndarray
    n_nodes: int


@dataclass(frozen=True)
class BasketFit:
    # For stacked lists, the first, over the products and chains of all.
    sample: Sample
    options: Options
    parameters: Parameters
    # Each household's posterior.
    tastes: Tastes
    spec: Specification
    solution: Solution
    # (N,)
    n_weeks: np.ndarray
    seconds: float
    n_lists: int = 1
    # Those of `form_warnings`.
    of_form: Sequence[tuple[str, str]] = ()

    @property
    def converged(self) -> bool:
        return bool(self.solution.optimum.converged)

    @property
    def log_likelihood(self) -> float:
        return self.solution.optimum.log_likelihood

    def sampling(self) -> Sampling | None:
        """None if the fit did not converge."""
        optimum = self.solution.optimum
        if not self.converged:
            return None
        inverse = inference.inverse(optimum.information) if optimum.free.any() else np.empty((0, 0))
        return Sampling(np.flatnonzero(optimum.free), inverse, self.solution.n_nodes)

    def method(self) -> str:
        sample, options = self.sample, self.options
        text = (
            f"Maximum likelihood on weekly baskets of {counted(sample.n_listed, 'product')} at "
            f"{counted(len(sample.chains), 'chain')}, {_CORRECTIONS[options.correction]}. Across households, price "
            f"sensitivity (alpha) is {options.distribution} and the shopping cost is normal."
        )
        if options.one_chain:
            text += " In a week, each product is bought at one chain at most."
        if self.n_lists > 1:
            text += f" The likelihoods of {self.n_lists} lists of products are stacked."
        if options.max_units > 1:
            text += f" A basket holds up to {options.max_units} packs of a product from a chain."
        return text + " A household chooses among the baskets that it ever bought." * options.bought_only

    def estimates(self) -> pd.DataFrame:
        spec, optimum = self.spec, self.solution.optimum
        status = np.where(
            np.isin(spec.names, spec.idle), "not identified", statuses(optimum, spec.lower, spec.upper)
        )
        values, errors = optimum.x.copy(), self.solution.std_error.copy()
        values[VARIANCES] = np.sqrt(values[VARIANCES])
        errors[VARIANCES] /= np.where(values[VARIANCES] > 0, 2 * values[VARIANCES], np.nan)
        rows = pd.DataFrame(
            {
                "segment": None,
                "parameter": spec.names.tolist(),
                "estimate": values,
                "std_error": errors,
                "status": status,
                "converged": self.converged,
            }
        )[spec.shown]
        return rows.assign(position=range(1, len(rows) + 1)).reset_index(drop=True)

    def statistics(self) -> pd.DataFrame:
        n, k = int(self.n_weeks.sum()), int(np.sum(self.spec.lower < self.spec.upper))
        own = {
            "n_households": np.count_nonzero(self.n_weeks),
            "seconds": self.seconds,
            "std_errors": "clustered",
        }
        return pd.DataFrame([{"segment": None} | fit_statistics(self.solution.optimum, n, k) | own])

    def checks(self) -> pd.DataFrame:
        solution = self.solution
        row = optimum_checks(solution.optimum, solution.n_starts, int(self.converged), solution.probe_gain)
        return pd.DataFrame([{"segment": None, "pooled": False} | row])

    def warnings(self) -> list[tuple[str, str]]:
        """Each with its check."""
        found = [*self.of_form, *(("identified", text) for text in self._undetermined())]
        if not self.converged:
            remedy = "Raise max_iterations, or give a parameter, such as alpha_sd, a value in fixed."
            flat = self.spec.names[self.solution.optimum.unidentified].tolist()
            return [("converged", f"The fit {failure(flat, remedy)}"), *found]
        if not self.solution.quadrature_shift <= ACCURATE:
            text = (
                f"More than {self.solution.n_nodes} quadrature nodes each way would move an estimate by "
                f"{self.solution.quadrature_shift:.2f} standard errors. Households differ very widely; those that "
                "never buy are the usual cause."
            )
            found.append(("quadrature_accurate", text))
        if (n := np.count_nonzero(self.n_weeks)) < _FEWEST_HOUSEHOLDS:
            text = f"With {counted(int(n), 'household')}, the standard errors are only a rough guide."
            found.append(("enough_households", text))
        return found + self._wrong_signs()

    def _undetermined(self) -> list[str]:
        spec, found = self.spec, []
        if spec.unsold:
            found.append(
                f"No estimate of {listing(spec.unsold)}: nobody bought that product at that chain, so it is taken "
                "not to be sold there."
            )
        if spec.idle:
            found.append(
                f"No estimate of {listing(spec.idle)}: no listed product was bought in that period, so its time "
                f"effect is held at {NO_SALES:g}. Longer periods avoid this."
            )
        for j in VARIANCES:
            if self.converged and self.solution.optimum.x[j] <= spec.lower[j] < spec.upper[j]:
                found.append(
                    f"{spec.names[j]} ended at 0: the data show no difference between households in it. To say that "
                    f"this is meant, set  fixed = {{ {spec.names[j]} = 0 }}."
                )
        return found

    def _wrong_signs(self) -> list[tuple[str, str]]:
        p, lowest = self.parameters, self.spec.lower[0] if self.spec.lower[0] < self.spec.upper[0] else 0
        wrong = {
            "alpha is not above 0, so households seem not to mind higher prices. Elasticities and equilibrium "
            "prices mean nothing then. If prices rise when demand does, add time effects.": p.alpha
            <= max(lowest, 0),
            "tau is negative, so households seem to prefer farther chains. Check the locations.": p.tau < 0,
            "The mean shopping cost is negative: households buy listed products together less often than apart, as "
            "they would if the products were substitutes.": p.shopping_cost < 0,
        }
        names = ("rises_with_price", "rises_with_distance", "expected_signs")
        return [(name, text) for name, text in zip(names, wrong, strict=True) if wrong[text]]
