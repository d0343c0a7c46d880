"""What becomes of gamma and margins when households have no budget column, over simulated panels.

python benchmarks/store_choice_budgets.py [PANELS] [HOUSEHOLDS]
"""

import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from simulated_households import Shoppers, simulate_shoppers

from tradearea import fit_store_choice
from tradearea.api.store_choice import StoreChoiceFit
from tradearea.estimation.store_choice.simulation.choices import simulate_trips
from tradearea.estimation.store_choice.tastes import Tastes
from tradearea.study.choice_rule import ChoiceRule

# A trip spends about 0.35 of the budget, give or take 0.05.
TRUTH = Tastes(
    distance=-0.55, parking=0.001, size=4e-6, price=-0.9, delta=-9.5, gamma=0.10, sigma=0.5, mu=14.0,
    log_budget_mean=3.9, log_budget_sd=0.35,
)  # fmt: skip
NEAREST, MOST_TRIPS = 8, 24


def simulate_panel(households: int, seed: int, lasting: float = 0.0) -> Shoppers:
    """Households shop at rates of their own, whatever their budgets. `lasting` is the spread of a lasting taste."""
    data, rng = simulate_shoppers(households, seed, {"all": TRUTH}), np.random.default_rng([seed, 1])
    # A taste enters B as the log budget does, and leaves alone the money that the share is taken of.
    taste = rng.lognormal(0, lasting, households)
    shoppers = data.households.assign(budget=data.households["budget"] * taste)
    rule = ChoiceRule(nearest=NEAREST)
    trips = simulate_trips(
        data.stores, shoppers, data.prices, data.tastes, seed, rule=rule, trips_each=MOST_TRIPS
    )
    trips["spend"] /= taste.repeat(MOST_TRIPS)
    trips["date"] += pd.to_timedelta(rng.integers(28, size=len(trips)), "D")
    return replace(data, trips=trips[rng.random(len(trips)) < rng.beta(4, 4, households).repeat(MOST_TRIPS)])


def fitted(data: Shoppers, budgets: str, **settings: object) -> StoreChoiceFit:
    households = data.households if budgets == "given" else data.households.drop(columns="budget")
    settings = {"starts": 1} | settings | ({} if budgets == "given" else {"budgets": budgets})
    return fit_store_choice(data.stores, households, data.trips, data.prices, nearest=NEAREST, **settings)


def margin(fit: StoreChoiceFit, data: Shoppers, tastes: Tastes | None = None) -> float:
    """The mean margin, on a map of 200 of the panel's homes. `tastes` stand in for the fit's."""
    homes = data.households.rename(columns={"household_id": "tract_id"})[:200]
    own, fit._tastes = fit._tastes, {"all": tastes} if tastes else fit._tastes
    counts = homes[["tract_id", "household_type"]].assign(households=100)
    found = fit.margins(homes[["tract_id", "lat", "lon", "region"]], counts).summary["margin"].iloc[0]
    fit._tastes = own
    return found


def main(panels: int = 20, households: int = 600) -> None:
    warnings.simplefilter("ignore")
    rows = []
    for seed in range(panels):
        data, lasting = simulate_panel(households, seed), simulate_panel(households, seed, 0.25)
        unsized = replace(data, stores=data.stores.drop(columns="size"))
        cases = {
            "given": (data, "given"),
            "spend": (data, "spend"),
            "estimated": (data, "estimated"),
            "estimated, lasting tastes": (lasting, "estimated"),
            "given, no sizes": (unsized, "given"),
            "estimated, no sizes": (unsized, "estimated"),
        }
        for name, (panel, budgets) in cases.items():
            fit = fitted(panel, budgets)
            gamma = fit.estimates.set_index("parameter").loc["gamma"]
            if panel is data and budgets == "given":
                true = margin(fit, data, TRUTH)
            z = abs(gamma["estimate"] - TRUTH.gamma) / gamma["std_error"]
            warned = fit._tastes["all"].budgets_derived
            rows.append((name, gamma["estimate"], z, margin(fit, panel), true, warned))
    found = pd.DataFrame(rows, columns=["budgets", "gamma", "z", "margin", "true", "warned"])
    groups = found.assign(error=found["margin"] - found["true"]).groupby("budgets", sort=False)
    table = (
        groups[["gamma", "margin", "true"]]
        .mean()
        .assign(worst_z=groups["z"].max(), warned=groups["warned"].sum())
    )
    table["error's spread"] = groups["error"].std()
    table["bias / its s.e."] = groups["error"].mean() / groups["error"].sem()
    print(table.to_string(float_format="{:.4f}".format))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
