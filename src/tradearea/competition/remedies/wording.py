"""A remedy's summary in sentences, the same in the terminal, the report and Python."""

from collections.abc import Mapping
from typing import Any

from tradearea.errors import counted

Row = Mapping[str, Any]
#: Why a tract or an area is presumed after the sale.
LEFT = {
    "incurable": "no sale to this buyer of the stores on offer cures it",
    "conflict": "some sale cures it, but only by leaving or making another presumed",
    "unresolved": "the search reached its limit, so a sale that cures it too may exist",
    "uncured": "some other sale cures it",
    "created": "it was not presumed before the sale",
}
# For each test: its counts in the summary, and what it counts.
_TESTS = {
    "tracts": ("n_presumed", "tract", "presumed"),
    "areas": ("n_areas", "area", "presumed"),
    "prices": ("n_over_cap", "store", "over the cap on prices"),
}


def findings(summary: Row) -> list[list[str]]:
    """Paragraphs of sentences: the sale and what is proven about it, and then its effects."""
    buyers = " and ".join(
        f"{name}, an entrant" if name in summary["entrants"] else f"{name}, whose own stores count"
        for name in summary["buyers"]
    )
    buyers = buyers.replace(", an entrant and ", ", an entrant, and ").replace(" count and ", " count, and ")
    if summary["minimise"] and not _failing(summary, "before"):
        passed = " and no ".join(f"{_TESTS[test][1]} is {_TESTS[test][2]}" for test in summary["clears"])
        return [[f"No {passed}, so nothing need be sold to {buyers}."]]
    offer = " or ".join(summary["sell_from"]) + (
        f" (but for {counted(summary['n_kept'], 'store')} kept)" if summary["n_kept"] else ""
    )
    stores = f"{counted(summary['n_stores'], 'store')} of {offer}"
    if not summary["minimise"]:
        said = [f"The proposed package sells {stores} to {buyers}."]
    elif summary["n_stores"]:
        said = [f"Sell {stores} to {buyers}."]
    else:
        said = [f"No sale was found that helps, of stores of {offer} to {buyers}."]
    left = [(summary[f"{_TESTS[test][0]}_after"], *_TESTS[test][1:]) for test in summary["clears"]]
    if words := " and ".join(f"{counted(n, unit)} {state}" for n, unit, state in left if n):
        said.append(f"That leaves {words}.")
    if summary["retention"] < 1:
        said.append(f"A sold store is taken to keep {100 * summary['retention']:g}% of its revenue.")
    if summary["minimise"]:
        said.append(_proof(summary))
    if summary["smaller_n_stores"] is not None and summary["n_stores"]:
        said.append(_smaller(summary))
    return [said, _effects(summary)]


def _failing(summary: Row, when: str) -> int:
    return sum(summary[f"{_TESTS[test][0]}_{when}"] for test in summary["clears"])


def _units(summary: Row) -> str:
    return " or ".join(f"{_TESTS[test][1]}s" for test in summary["clears"])


def _effects(summary: Row) -> list[str]:
    said = {}
    if (before := summary["n_presumed_before"]) is not None:
        after = summary["n_presumed_after"]
        said["tracts"] = (
            f"The merger alone has {counted(before, 'presumed tract')} ({summary['population_before']:,.0f} people). "
            "A fresh screen after the sale has "
            + (f"{after:,} ({summary['population_after']:,.0f} people)." if after else "none.")
        )
    if (before := summary["n_areas_before"]) is not None:
        after = summary["n_areas_after"]
        said["areas"] = (
            f"The merger alone has {counted(before, 'presumed area')}, and after the sale it has "
            f"{f'{after:,}' if after else 'none'}."
        )
    for test in said.keys() - set(summary["clears"]):
        said[test] += f" The remedy was not asked to clear {test}."
    if (loss := summary["loss_after"]) is not None:
        said["prices"] = (
            f"Prices at the parties' stores, sold or kept, change by {summary['price_change_after']:+.2%} on average, "
            f"against {summary['price_change_before']:+.2%} without the sale. The highest rise at any store is "
            f"{summary['highest_rise_after']:.2%}, against {summary['highest_rise_before']:.2%}. Over the span of "
            f"revenue, shoppers {_loss(loss)}; without the sale they {_loss(summary['loss_before'])}."
        )
        if (cap := summary["max_price_rise"]) is not None:
            after = summary["n_over_cap_after"]
            said["prices"] += (
                f" The merger alone has {counted(summary['n_over_cap_before'], 'store')} over the cap of "
                f"{100 * cap:g}%, and after the sale it has {f'{after:,}' if after else 'none'}."
            )
    return [said[test] for test in sorted(said, key=lambda test: test not in summary["clears"])]


def _loss(loss: float) -> str:
    return f"{'lose' if loss >= 0 else 'gain'} {abs(loss):,.0f}"


def _smaller(summary: Row) -> str:
    n_stores, more = summary["smaller_n_stores"], summary["smaller_n_left"] - _failing(summary, "after")
    extra = n_stores - summary["n_stores"]
    sale = f"If only {summary['smaller_party']}, the smaller party, sells, the best package"
    sale += f"{'' if summary['smaller_proven'] else ' found'} has {counted(n_stores, 'store')}"
    if more > 0:
        return f"{sale} and cures {more:,} fewer of the {_units(summary)}."
    return f"{sale}, which is {f'{extra:,} more' if extra > 0 else 'no more'}."


def _proof(summary: Row) -> str:
    by_count, after, units = summary["minimise"] == "stores", _failing(summary, "after"), _units(summary)
    if summary["proven_minimal"]:
        smaller = f"no sale of {'fewer stores' if by_count else 'less revenue'}"
        if not after:
            return f"It is proven that {smaller} clears the {units}."
        most = f"It is proven that no sale cures more {units} without making another fail"
        return most + (f", and that {smaller} cures as many." if summary["n_stores"] else ".")
    bound = summary["lower_bound"]
    least = counted(round(bound), "store") if by_count else f"{bound:,.0f} of revenue"
    if not by_count and summary["predicted"] is not None:
        least += f", against {summary['predicted']:,.0f}"
    if "prices" in summary["clears"]:
        return "The package is not proven minimal, because prices are solved for only some packages." + (
            f" It needs at least {least}." if bound else ""
        )
    if summary["least_presumed"] == after:
        return f"The package is not proven minimal: one that cures as many {units} needs at least {least}."
    return (
        f"The package is not proven minimal, nor to cure the most {units}: a sale that makes no other presumed "
        f"leaves at least {summary['least_presumed']:,}, and one that cures the most needs at least {least}."
    )


def warnings(summary: Row) -> dict[str, str]:
    found, left = {}, []
    for test in summary["clears"]:
        prefix, unit, state = _TESTS[test]
        if count := summary[f"{prefix}_after"]:
            reasons = [f"{summary[f'n_{why}']:,} {why}" for why in LEFT if summary[f"n_{why}"]]
            left.append(f"{counted(count, unit)} {state}" + f": {', '.join(reasons)}" * (test == "tracts"))
    if left:
        role = "buyer" if len(summary["buyers"]) == 1 else "buyers"
        found["remedy_clears"] = f"The remedy with {summary['buyer']} as {role} leaves {'; and '.join(left)}."
    # With a cap on prices, a proof is the exception, and the findings say that there is none.
    if summary["proven_minimal"] is False and "prices" not in summary["clears"]:
        found["remedy_is_minimal"] = f"{_proof(summary)} A higher effort searches for longer."
    return found
