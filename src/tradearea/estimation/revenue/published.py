"""`egk-2019`: specification 4 of Ellickson, Grieco and Khvastunov, and whether a market suits it."""

import math

import numpy as np
import pandas as pd

from tradearea.errors import InputError, counted, listing, suggestion
from tradearea.estimation.core.formulas.factors import Coding
from tradearea.estimation.core.market import Market
from tradearea.estimation.core.rows import first_row, point_to
from tradearea.estimation.revenue.translation import (
    SIZE_CENTRE,
    TRACT_CENTRES,
    URBAN_CENTRE,
    Translation,
    known_values,
)
from tradearea.study.borrowing import PUBLISHED
from tradearea.study.revenue import RevenueModel

SOURCE = f"Ellickson, Grieco and Khvastunov ({PUBLISHED})"
FORMATS = ("club", "grocery", "supercenter")
SQUARE_FEET = {"sqft": 1.0, "sqm": 1 / 0.3048**2}

# Column 4 of tables 5 and C.1: for grocery stores and supercenters, then for clubs.
_SLOPES = {
    "distance": (-0.153, -0.002),
    "vehicle_share": (1.222, 7.376),
    "log(size)": (0.353, 0.664),
    "distance:vehicle_share": (0.198, -0.375),
    "distance:log(income)": (-0.142, -0.180),
    "distance:household_size": (-0.058, 0.013),
    "distance:urban": (0.028, 0.024),
    "log(size):log(income)": (0.309, 0.122),
    "log(size):household_size": (0.012, -0.089),
    "log(size):urban": (-0.061, -0.022),
}
_OUTSIDE = {
    "household_size": 0.335,
    "household_size:log(income)": 0.642,
    "urban": 1.358,
    "urban_squared": -0.172,
}
# In the order of FORMATS. The first two are store-weighted means of the chain effects in tables C.2 and C.3.
_BY_FORMAT = {
    "format[{}]": (-2.879, -1.068, -0.424),
    "format[{}]:log(income)": (0.215, -0.383, -0.895),
    "mu[{}]": (0.729, 0.716, 0.662),
}
_INSIDE = {
    f"{kind}:{term}": pair[i] for i, kind in enumerate(("standard", "club")) for term, pair in _SLOPES.items()
}
VALUES = {
    **_INSIDE,
    **{f"outside:{term}": value for term, value in _OUTSIDE.items()},
    **{name.format(f): v for name, row in _BY_FORMAT.items() for f, v in zip(FORMATS, row, strict=True)},
    "alpha": 0.134,
}
MODEL = RevenueModel(
    utility=" + ".join(["format", "format:log(income)", *_INSIDE]),
    outside=" + ".join(_OUTSIDE),
    nests="format",
)
# The smallest and largest floor areas, in square feet, that are likely to be a supermarket's.
_PLAUSIBLE_SIZE = (1000, 300_000)


def coding() -> Coding:
    centres = {
        "store:log(size)": math.log(SIZE_CENTRE),
        "tract:log(income)": math.log(TRACT_CENTRES["income"]),
        "tract:household_size": TRACT_CENTRES["household_size"],
        "tract:vehicle_share": TRACT_CENTRES["vehicle_share"],
        "tract:urban": URBAN_CENTRE,
        "tract:urban_squared": 0.0,
    }
    return Coding(centres, {"store:format": list(FORMATS), "nests": list(FORMATS)})


def examine(market: Market, translation: Translation, unit_is_stated: bool) -> list[str]:
    """Refuses data that the paper's parameters would misread, and returns warnings."""
    _require_numbers(market.tracts)
    stores = translation.stores(market.stores)[market.reached]
    _require_formats(stores)
    _require_sizes(stores, unit_is_stated)
    messages = _tract_warnings(market.tracts)
    if (odd := ~stores["size"].between(*_PLAUSIBLE_SIZE).to_numpy()).any():
        messages.append(
            f"{point_to(stores, 'store', odd)}: a size of {first_row(stores, 'store', odd)['size']:,.0f} sq ft is "
            "unlikely for a supermarket, and is used as it stands. Correct it, or make it blank and fill it."
        )
    return messages


def _require_formats(stores: pd.DataFrame) -> None:
    if (blank := stores["format"].isna().to_numpy()).any():
        raise InputError(
            f"{point_to(stores, 'store', blank)}: no format, and {PUBLISHED} needs one of {listing(FORMATS)}. Name "
            'its column with  columns = { format = "..." }  or set  fill = { format = "grocery" }  under [inputs.stores].'
        )
    if (unknown := ~stores["format"].isin(FORMATS).to_numpy()).any():
        names = sorted(set(stores["format"][unknown]))
        raise InputError(
            f"{point_to(stores, 'store', unknown)}: {PUBLISHED} knows the formats {listing(FORMATS)}, and not "
            f'{listing(names)}. Say which each is with  formats = {{ "{names[0]}" = "grocery" }}  under the model, or '
            "leave out stores that are not supermarkets with where."
        )


def require_known_formats(formats: dict[str, str]) -> None:
    for theirs, ours in formats.items():
        if ours.lower() not in FORMATS:
            raise InputError(
                f'formats gives "{theirs}" the format "{ours}", which {PUBLISHED} lacks. {suggestion(ours, FORMATS)}'
            )


def _require_sizes(stores: pd.DataFrame, unit_is_stated: bool) -> None:
    size = stores["size"]
    if not (size > 0).any():
        raise InputError(
            f"{PUBLISHED} needs each store's floor area, and no store has a size. Name its column with  "
            'columns = { size = "..." }  under [inputs.stores].\nIf the list has none, assume a size for each format or '
            "chain there, as in  assumed_sizes = { grocery = 40000, supercenter = 70000, club = 120000 }, or fill in "
            "size in the file from  tradearea chains."
        )
    if (lacking := ~(size > 0).to_numpy()).any():
        raise InputError(
            f"{point_to(stores, 'store', lacking)}: size is blank or 0, and {PUBLISHED} needs each store's floor area. "
            'Set  missing = { size = [0] }  and  fill = { size = "chain_median" }  under [inputs.stores], or give a '
            "size for its chain or format in  assumed_sizes  there."
        )
    # 8,000 is a small supermarket in square feet, and a very large one in square metres.
    large = (size / np.where(stores["format"] == "grocery", 8000, 25000)).quantile(0.9)
    if large < 1 and not unit_is_stated:
        cause = "thousands of square feet" if size.median() < 200 else "square metres"
        raise InputError(
            f"The median size is {size.median():,.0f}, which looks like {cause}, and {PUBLISHED} reads square feet. "
            'Under the model, set  size_unit = "sqm"  if they are square metres, or "sqft" if the stores are that '
            'small. For thousands, set  compute = { size = "size * 1000" }  under [inputs.stores].'
        )


def _require_numbers(tracts: pd.DataFrame) -> None:
    for name, fault, rule in (
        ("income", lambda x: x < 0, "a positive number"),
        ("household_size", lambda x: (x < 0) | (x > 100), "a number of people"),
        ("vehicle_share", lambda x: (x < 0) | (x > 1), "a fraction from 0 to 1"),
    ):
        if name not in tracts:
            continue
        values = pd.to_numeric(tracts[name], errors="coerce").to_numpy(float, na_value=np.nan)
        if (faulty := fault(values) | (np.isnan(values) & tracts[name].notna().to_numpy())).any():
            raise InputError(
                f"{point_to(tracts, 'tract', faulty)}: {name} is {first_row(tracts, 'tract', faulty)[name]}, and "
                f"should be {rule}. Under [inputs.tracts], convert it with compute, or list it in missing if it "
                'means "unknown".'
            )


def _tract_warnings(tracts: pd.DataFrame) -> list[str]:
    messages = []
    blanks = known_values(tracts).join(tracts.reindex(columns=["density"])).isna().sum()
    if lacking := [f"{name} in {counted(n, 'tract')}" for name, n in blanks.items() if n]:
        messages.append(f"Not given, so set to the paper's typical value: {', '.join(lacking)}.")
    return messages
