"""Refuses a model that the data cannot estimate, and says why."""

import numpy as np

from tradearea.errors import InputError, counted, listing
from tradearea.estimation.core.inference import confounded
from tradearea.estimation.core.rows import point_to
from tradearea.estimation.revenue.objective import Objective


def require_revenues(objective: Objective) -> None:
    """Every estimated chain effect and nest needs a store in the objective."""
    demand, rows = objective.demand, objective.rows
    stores, n_free = demand.market.stores, int(objective.free.sum())
    if len(rows) == 0:
        raise InputError(
            "No store in a choice set has a revenue, so there is nothing to fit. If the column has another "
            'name, set  columns = { revenue = "..." }  under [inputs.stores].'
        )
    selling = rows if objective.in_logs else rows[objective.target > 0]
    if len(selling) == 0:
        raise InputError("Every revenue is 0, so there is nothing to fit. Check the revenue column.")
    for k, nest in enumerate(demand.nests):
        if objective.free[demand.n_terms + k] and not (demand.store_nest[rows] == k).any():
            raise InputError(
                f'No store in the nest "{nest}" has a revenue in the objective, so mu[{nest}] cannot be '
                f'estimated. Set  fixed = {{ "mu[{nest}]" = 1 }}, or put those stores in another nest.'
            )
    for j, product in enumerate(demand.design.products):
        for factor, code in product:
            if not objective.free[j] or factor.level != "store" or factor.codes is None or code is None:
                continue
            members = (factor.codes == code) & np.isfinite(factor.values) & demand.market.reached
            if members[selling].any():
                continue
            name, column = demand.names[j], factor.expression.text
            labels = (
                listing(sorted(set(stores[column][members]))) if column == "chain" else factor.levels[code]
            )
            pool = "Raise min_chain_stores until they share an effect with a chain that has revenues, set"
            # With zeros alone, the best value is minus infinity.
            what = "a revenue above 0" if members[rows].any() else "a revenue"
            raise InputError(
                f"No store of {column} {labels} has {what} in the objective, so {name} cannot be "
                f'estimated. {pool if column == "chain" else "Set"}  fixed = {{ "{name}" = ... }}, or leave '
                "those stores out with where."
            )
    if len(rows) <= n_free:
        raise InputError(
            f"The model has {counted(n_free, 'parameter')} and only {counted(len(rows), 'store')} with "
            "revenue. Drop terms, raise min_chain_stores, or use fixed."
        )


def require_finite(objective: Objective, x: np.ndarray) -> None:
    nothing = np.zeros(len(objective.demand.market.stores), dtype=bool)
    nothing[objective.rows] = ~np.isfinite(objective.residuals(x))
    if nothing.any():
        raise InputError(
            f"{point_to(objective.demand.market.stores, 'store', nothing)}: the model predicts no revenue at "
            "all, so its log is undefined. Check the values under fixed, the income of the tracts nearby, "
            "and whether the store is very far from every tract."
        )


def require_identified(objective: Objective, x: np.ndarray, gram: np.ndarray) -> None:
    if not confounded(gram):
        return
    # The start has many equal values, which can confound parameters by accident. Look again nearby.
    nudge = 0.1 * np.cos(np.arange(len(x))) / objective.sizes()
    _, jacobian = objective.linearise(np.clip(x + nudge, objective.lower, objective.upper))
    names = np.array(objective.demand.names)[objective.free]
    if groups := confounded(jacobian.T @ jacobian):
        raise InputError("\n".join(_explain(names[group].tolist()) for group in groups[:5]))


def _explain(names: list[str]) -> str:
    if len(names) > 1:
        return (
            f"These parameters are collinear, so the data cannot tell them apart: {listing(names, 30)}. "
            "Remove one of the terms, or give one a value under fixed."
        )
    if names[0].startswith("mu["):
        return (
            f"{names[0]} cannot be estimated: no tract chooses between two stores of that nest. "
            f'Set  fixed = {{ "{names[0]}" = 1 }}, or widen the choice sets.'
        )
    return (
        f"{names[0]} cannot be estimated: its term is constant or zero, so it changes no store's revenue. "
        "Remove the term, or give it a value under fixed."
    )
