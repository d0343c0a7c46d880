"""A remedy's summary in sentences, the same in the terminal, the report and Python."""

from collections.abc import Mapping
from typing import Any

from tradearea.errors import counted

#: Why a tract is presumed after the sale.
LEFT = {
    "incurable": "no sale to this buyer of the stores on offer cures it",
    "conflict": "some sale cures it, but only by leaving or making another tract presumed",
    "unresolved": "the search reached its limit, so a sale that cures it too may exist",
    "uncured": "some other sale cures it",
    "created": "it was not presumed before the sale",
}


def findings(summary: Mapping[str, Any]) -> list[str]:
    """The sale, its effect, and what is proven about it."""
    buyer = f"{summary['buyer']}, " + (
        "an entrant that owns no store in the model" if summary["entrant"] else "whose own stores count"
    )
    before, after = summary["n_presumed_before"], summary["n_presumed_after"]
    if summary["minimise"] and not before:
        return [f"No tract is presumed, so nothing need be sold to {buyer}."]
    offer = " or ".join(summary["sell_from"]) + (
        f" (but for {counted(summary['n_kept'], 'store')} kept)" if summary["n_kept"] else ""
    )
    stores = f"{counted(summary['n_stores'], 'store')} of {offer}"
    if not summary["minimise"]:
        sale = f"The proposed package sells {stores} to {buyer}."
    elif summary["n_stores"]:
        sale = f"Sell {stores} to {buyer}."
    else:
        sale = f"No sale was found that helps, of stores of {offer} to {buyer}."
    effect = (
        f"The merger alone has {counted(before, 'presumed tract')} ({summary['population_before']:,.0f} people). "
        "A fresh screen after the sale has "
        + (f"{after:,} ({summary['population_after']:,.0f} people)." if after else "none.")
    )
    return [sale, effect, *([_proof(summary)] if summary["minimise"] else [])]


def _proof(summary: Mapping[str, Any]) -> str:
    by_count, after = summary["minimise"] == "stores", summary["n_presumed_after"]
    if summary["proven_minimal"]:
        smaller = f"no sale of {'fewer stores' if by_count else 'less revenue'}"
        if not after:
            return f"It is proven that {smaller} clears the screen."
        most = "It is proven that no sale cures more tracts without making another presumed"
        return most + (f", and that {smaller} cures as many." if summary["n_stores"] else ".")
    bound = summary["lower_bound"]
    least = (
        counted(round(bound), "store")
        if by_count
        else f"{bound:,.0f} of revenue, against {summary['predicted']:,.0f}"
    )
    if summary["least_presumed"] == after:
        return f"The package is not proven minimal: one that cures as many tracts needs at least {least}."
    return (
        "The package is not proven minimal, nor to cure the most tracts: a sale that makes no other tract presumed "
        f"leaves at least {summary['least_presumed']:,}, and one that cures the most needs at least {least}."
    )


def warnings(summary: Mapping[str, Any]) -> dict[str, str]:
    found = {}
    if summary["n_presumed_after"]:
        reasons = ", ".join(f"{summary[f'n_{why}']:,} {why}" for why in LEFT if summary[f"n_{why}"])
        found["remedy_clears"] = (
            f"The remedy with {summary['buyer']} as buyer leaves {counted(summary['n_presumed_after'], 'tract')} "
            f"presumed: {reasons}."
        )
    if summary["proven_minimal"] is False:
        found["remedy_is_minimal"] = f"{_proof(summary)} A higher effort searches for longer."
    return found
