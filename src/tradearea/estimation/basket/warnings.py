"""What stands against a simulated ban, in the same words wherever it is shown."""

from collections.abc import Mapping
from typing import Any

from tradearea.errors import counted

_REGIMES = {"before": "with no ban", "after": "under the ban"}


def search_warnings(summary: Mapping[str, Any]) -> list[str]:
    """`summary` is that of a `Ban`. A ban that does not bind has no search of its own."""
    found = []
    for when, regime in list(_REGIMES.items())[: 2 if summary["n_below_cost"] else 1]:
        if summary[f"status_{when}"] == "not_converged":
            found.append(
                f"Prices {regime} did not converge: a first-order condition is out by "
                f"{summary[f'residual_{when}']:.2g} of its price. Do not rely on them. Raise max_evaluations."
            )
        elif summary[f"status_{when}"] == "local_only":
            owner = summary[f"deviating_owner_{when}"] or "an owner"
            found.append(
                f"Prices {regime} are at best a local equilibrium: {owner} would gain "
                f"{summary[f'deviation_gain_{when}']:.2%} of its revenue by other prices. Treat the results with care."
            )
    return found


def cost_warnings(summary: Mapping[str, Any]) -> list[str]:
    found = []
    if n := summary["n_negative_costs"]:
        found.append(
            f"{counted(n, 'backed-out cost')} below zero: demand responds too little to price to explain the prices "
            "charged, so margins are overstated and a loss leader may be missed. Give the costs in [inputs.costs]."
        )
    if n := summary["n_unexplained"]:
        found.append(
            f"For {n} of the {summary['n_prices']} pairs of product and chain, the mean observed price is below cost "
            "and the model's is not, so a real ban would bind where this one does not. Check the costs, and list the "
            "products on which such a loss is made up."
        )
    if n := summary["n_at_zero"]:
        found.append(f"{counted(n, 'price')} stopped at zero, where the owner would go lower if it could.")
    return found


def range_warnings(summary: Mapping[str, Any]) -> list[str]:
    text = (
        f"For {summary['n_extrapolated']} of the {summary['n_prices']} pairs of product and chain, an equilibrium price "
        "is outside the range that was observed, so demand there is extrapolated. See basket_prices."
    )
    return [text] if summary["n_extrapolated"] else []
