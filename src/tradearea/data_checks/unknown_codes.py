"""Finds publishers' codes for "unknown", such as -999, among a column's numbers."""

import numpy as np
from scipy.special import pdtrc

from tradearea.errors import counted
from tradearea.study.inputs import InputSpec

CENSUS_SENTINELS = tuple(-111_111_111 * digit for digit in (2, 3, 5, 6, 8, 9))
# Also as single precision, Stata and a spreadsheet's -6.67E+08 leave them. A round billion could be an amount.
CENSUS_NUMBERS = sorted(
    {
        float(form)
        for code in CENSUS_SENTINELS
        for single in [np.float32(code)]
        for form in (str(code), str(single), str(float(single)), *(f"{code:.{n}e}" for n in (2, 4, 5, 6)))
    }
    - {-1e9}
)

_RUNS = [digit * (10**n - 1) // 9 for digit in (6, 7, 8, 9) for n in range(2, 13)]
_NINES = [10**n - less for n in range(2, 13) for less in (1, 2, 3)]
_WITH_DECIMALS = [float(f"{'9' * n}.{'9' * places}") for n in range(2, 10) for places in (1, 2)]
_POSITIVE = {*_NINES, 2**31 - 1, *(code for code in (*_RUNS, *_WITH_DECIMALS) if code > 999)}
# A billion is -999999999 in single precision. The last two are the ends of whole-number types.
_NEGATIVE = {-1, -7, -8, -9, -1e9, -32768, -(2**31), *(-code for code in (*_RUNS, *_NINES, *_WITH_DECIMALS))}
CODES = sorted(map(float, _POSITIVE | _NEGATIVE))
NEVER_CODED = frozenset({"lat", "lon", "period", "source_row"})
# A code stands apart if it is this many times as far from zero as every other value on its side.
_APART = 3
# Otherwise it must be less likely than this to occur so often, given how many values lie near it.
_CHANCE = 1e-4
# Shops like prices such as 999.
_PRICED = ("products", "purchases", "scanner", "trips", "prices", "costs")


def candidates(spec: InputSpec, name: str) -> list[float]:
    """The codes to look for in a column. A negative amount is refused, and a negative sale is a return."""
    is_amount = name in spec.columns and name not in ("x", "y")
    return [code for code in CODES if code > 0 or not is_amount]


def codes_among(values: np.ndarray, counts: np.ndarray, spec: InputSpec, name: str) -> list[float]:
    """Those of a column's distinct, finite `values` that look like codes."""
    listed, priced = np.isin(values, candidates(spec, name)), spec.name in _PRICED
    found = []
    for code, count in zip(values[listed].tolist(), counts[listed].tolist(), strict=True):
        # -999 is judged without -998 beside it, and -1 without -9.
        rest = ~(listed & (values / code > 0.7))
        if _stands_apart(code, count, values[rest], priced) or (
            not priced and _is_too_common(code, count, values[rest], counts[rest])
        ):
            found.append(code)
    return sorted(found)


def _stands_apart(code: float, count: int, others: np.ndarray, priced: bool) -> bool:
    if not len(others):
        return abs(code) >= 999 and not (priced and code > 0)
    low, high, n = others.min(), others.max(), len(others)
    if -10 < code < 0:
        # -1, 0 and 1 are a scale, and so is a short run of whole numbers that starts at -1.
        is_scale = (code == -1 and high == n - 1 < 3) or (low, high, n) == (1, 1, 1)
        return bool(low >= 0 and not is_scale)
    if abs(code) <= _APART * max(-low if code < 0 else high, 0):
        return False
    # 99 beside a few small values may be a count or a percentage.
    return abs(code) >= 997 or code < 0 or (not priced and (n >= 4 or count > 1))


def _is_too_common(code: float, count: int, others: np.ndarray, counts: np.ndarray) -> bool:
    if abs(code) < 997 or not len(others):
        return False
    is_nines = set(f"{abs(code):.0f}") == {"9"}
    if is_nines and abs(code) >= 999_999:
        return True
    near = counts[np.abs(others - code) <= abs(code) / 5]
    expected = (near.sum() + 1) / (0.4 * abs(code))
    if len(others) >= 10 and np.mean(others % 10 == 0) >= 0.9:
        expected /= 100
    # Where values repeat, as a store's do in every period, one of them is not several.
    repeats = max(1, round(count / near.mean())) if len(near) else count
    return bool(pdtrc(repeats - 1, expected * repeats / count) < (_CHANCE if is_nines else _CHANCE / 100))


def about_code(place: str, name: str, code: float, count: int) -> str:
    return (
        f'{place}: {name} is {code:.15g}, which looks like a code for "unknown" and was read as a number '
        f"({counted(count, 'row')} in all)."
    )
