"""The warnings that are reasons not to rely on a result, and the words in which each is shown.

To add one, list it in `REASONS` and have a step pass it to `assets.reliability.record`.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Reason:
    # Follows the name of what is at fault, as in "Model baseline did not converge".
    words: str
    # The check that fails.
    check: str


REASONS = {
    "converged": Reason("did not converge", "converged"),
    "rises_with_distance": Reason("has utility that rises with distance", "expected_signs"),
    "rises_with_price": Reason("has demand that rises with price", "expected_signs"),
    "far_tracts": Reason("covers tracts far from any store", "stores_within_reach"),
    "odd_units": Reason("reads a column that seems to be in the wrong unit", "expected_units"),
    "not_matched": Reason("has store effects that were not found", "revenues_matched"),
    "failed_backtest": Reason("fails its backtest", "backtest_slope"),
    "imputed_prices": Reason("rests on prices that were imputed and not seen", "prices_observed"),
    "other_form": Reason("has the wrong one_chain for its data", "suits_form"),
    "failed_correction": Reason("cannot correct for unlisted purchases", "correction_holds"),
}
# The share of pairs, households or values from which a fault is the result's and not a few rows'.
MATERIAL = 0.10


def check_of(warning: str) -> str:
    """A warning that is not a reason goes by the name of its check."""
    return REASONS[warning].check if warning in REASONS else warning


def reasons_among(warnings: Iterable[str]) -> list[str]:
    """The words of those that are reasons, each once."""
    found = set(warnings)
    return [reason.words for name, reason in REASONS.items() if name in found]


def do_not_rely(subject: str, reasons: Iterable[str], result: str = "this") -> str:
    return f"{subject} {' and '.join(reasons)}: do not rely on {result}."


class HasWarnings:
    """A public result, whose warnings were released under another name."""

    warnings: Any

    @property
    def cautions(self) -> Any:
        """The same as `warnings`."""
        return self.warnings
