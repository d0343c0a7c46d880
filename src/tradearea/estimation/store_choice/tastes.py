"""One household type's parameters: all that a prediction needs from a fit.

B = delta + price log p + log y + size area + xi            xi ~ N(0, sigma^2)
V = distance d + parking spaces + chain effect + mu B p^(-gamma)
w = gamma B - price                                         the share of the budget y that is spent
"""

from pydantic import BaseModel, ConfigDict


class Tastes(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings")

    distance: float
    parking: float
    size: float
    price: float
    delta: float
    gamma: float
    sigma: float
    mu: float
    # By chain. One that is not listed has 0.
    chain_effects: dict[str, float] = {}
    # Of the type's households in the panel.
    log_budget_mean: float
    log_budget_sd: float
    converged: bool = True
    budgets_derived: bool = False
