"""The key `parameters`: where a model that is not fitted takes its values from."""

from collections.abc import Collection
from typing import Annotated

from pydantic import BeforeValidator, Field

from tradearea.errors import suggestion
from tradearea.study.sections import Section

PUBLISHED = "egk-2019"
# About the time that it takes to drive to a place a mile away by great circle.
MINUTES_PER_MILE = 2.5
# The radius of that paper's choice sets, in each distance unit.
PUBLISHED_RADIUS = {"mi": 10.0, "km": 16.09344}

_ONLY_BORROWED = ("formats", "chains", "income_deflator", "size_unit")
_FORMULAS = ("utility", "outside", "nests", "min_chain_stores", "fixed")
_ESTIMATION = (
    "std_errors",
    "cluster",
    "cutoff",
    "starts",
    "max_iterations",
    "error",
    "bootstrap",
    "validation",
    "periods",
)


class Lender(Section):
    """Another study's fitted model."""

    study: Annotated[str, Field(min_length=1)]
    model: str | None = None


def _source(value: object) -> object:
    if isinstance(value, str) and value != PUBLISHED:
        raise ValueError(
            f'it should be "{PUBLISHED}", or another study\'s fit, as in  {{ study = "../other", model = "baseline" }}'
        )
    if isinstance(value, dict):
        for key in value.keys() - Lender.model_fields.keys():
            raise ValueError(
                f'"{key}" is not a known key. {suggestion(key, Lender.model_fields).rstrip(".")}'
            )
        if not value.get("study"):
            raise ValueError('it needs the other study\'s folder, as in  study = "../other"')
    return value


Parameters = Annotated[str | Lender, BeforeValidator(_source)]


def misplaced_key(parameters: str | Lender | None, given: Collection[str]) -> str | None:
    """What is wrong with giving these keys of a model beside `parameters`."""
    if parameters is None:
        refused = dict.fromkeys(_ONLY_BORROWED, "is read only with borrowed parameters")
    else:
        refused = dict.fromkeys(_FORMULAS, "cannot be set, as borrowed parameters bring their own formulas")
        refused |= dict.fromkeys(_ESTIMATION, "has no use, as borrowed parameters are not estimated")
    if parameters == PUBLISHED:
        refused["chains"] = f"has no use, as {PUBLISHED} has an effect for each format and none for a chain"
        refused["intervals"] = f"needs the estimates' covariance, which was not published for {PUBLISHED}"
    elif parameters is not None:
        refused["size_unit"] = f"is read only with {PUBLISHED}: give size in the unit of the other study"
    return next((f"{key} {cause}. Remove it" for key, cause in refused.items() if key in given), None)
