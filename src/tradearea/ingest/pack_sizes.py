"""Reads pack sizes such as `6/12 OZ`, and puts each product group in one unit."""

import re
from collections import Counter
from functools import cache

import pandas as pd

_OUNCE, _FLUID_OUNCE = 28.349523125, 29.5735295625
# unit: (what it measures, its size, its other spellings). Pints, quarts and gallons are American.
_UNITS = {
    "mg": ("weight", 0.001, ""),
    "g": ("weight", 1.0, "gr gm gram gramme"),
    "kg": ("weight", 1000.0, "kilo kilogram"),
    "oz": ("weight", _OUNCE, "ounce z"),
    "lb": ("weight", 16 * _OUNCE, "pound po"),
    "ml": ("liquid", 1.0, "millilitre milliliter"),
    "cl": ("liquid", 10.0, ""),
    "l": ("liquid", 1000.0, "li lt ltr litre liter"),
    "fl oz": ("liquid", _FLUID_OUNCE, "floz fz fluidounce"),
    "pt": ("liquid", 16 * _FLUID_OUNCE, "pint"),
    "qt": ("liquid", 32 * _FLUID_OUNCE, "quart"),
    "gal": ("liquid", 128 * _FLUID_OUNCE, "ga gallon"),
    "ct": ("count", 1.0, "count pk pack pc piece ea each"),
    "dozen": ("count", 12.0, "dz doz"),
    "ft": ("length", 0.3048, "foot feet"),
    "yd": ("length", 0.9144, "yard"),
    "m": ("length", 1.0, "metre meter"),
    "sq ft": ("area", 1.0, "sqft"),
    "cu ft": ("bulk", 1.0, "cuft cf"),
    "load": ("load", 1.0, "ld"),
    "roll": ("roll", 1.0, ""),
    "sheet": ("sheet", 1.0, ""),
}
_SPELLINGS = {word: unit for unit, (*_, others) in _UNITS.items() for word in (unit, *others.split())}
# Longer numbers, and those with leading zeros, are item codes. 1,500 could be read two ways.
_NUMBER = r"(?:[1-9][0-9]{0,4}|0)(?:\.[0-9]+|,[0-9]{1,2})?|\.[0-9]+"
_SIZE = re.compile(
    rf"(?:(?P<packs>[1-9][0-9]{{0,2}}) ?(?P<by>x|\*|/|(?:pk|pack) ?[/x]?) ?)?(?P<amount>{_NUMBER})?"
    r"[ -]?(?P<unit>[a-z][a-z. ]*?)?(?: (?:bag|bottle|box|btl|can|jar|pet|tub))?"
    r"(?: ?x ?(?P<times>[1-9][0-9]{0,2}))?"
)
_MIXED_NUMBER = re.compile(r"([1-9][0-9]?) ([1-9][0-9]?)/(2|3|4|8|16) ?([a-z].*)")
_FRACTIONS = {(1, 2), (1, 3), (1, 4), (2, 3), (3, 4)}
_NO_VOLUME = "pack"

# An amount and its unit, which is "" if none is named.
Size = tuple[float, str]


def _known_unit(text: str) -> str | None:
    word = re.sub("[. ]", "", text.lower())
    return _SPELLINGS.get(word) or _SPELLINGS.get(word.removesuffix("s"))


@cache
def read_size(text: str) -> Size | None:
    """None if the text cannot be read, or could be read two ways."""
    text = " ".join(text.lower().replace("\xd7", "x").split())
    if (mixed := _MIXED_NUMBER.fullmatch(text)) and int(mixed[2]) < int(mixed[3]):
        unit = _known_unit(mixed[4])
        return (int(mixed[1]) + int(mixed[2]) / int(mixed[3]), unit) if unit else None
    if _known_unit(text) in ("pt", "qt", "gal", "dozen"):
        text = f"1 {text}"
    elif re.fullmatch("[0-9]+ ?(pk|pack)", text):
        text = re.sub("pk|pack", "ct", text)
    match = _SIZE.fullmatch(text)
    # In some countries 1.000 g is a kilogram.
    if re.search(r"(?<![0-9.])[1-9][0-9]?\.[0-9]{3} ?(ml|g)\b", text):
        return None
    if not match or not match["amount"] or (match["packs"] and match["times"]):
        return None
    amount, packs = float(match["amount"].replace(",", ".")), int(match["packs"] or match["times"] or 1)
    unit = _known_unit(match["unit"]) if match["unit"] else ""
    if unit is None or (not unit and (match["packs"] or match["times"])):
        return None
    if match["by"] == "/":
        is_fraction = (packs, amount) in _FRACTIONS
        # 3/8 OZ may be a sachet, or three tubs.
        if (amount in (8, 16) and packs % 2 and packs < amount) or (
            is_fraction and packs > 1 and "oz" in unit
        ):
            return None
        if is_fraction:
            return packs / amount, unit
    return packs * amount, unit


def _size(volume: float, pack_size: object, unit: object) -> Size | None:
    named = (_known_unit(unit) or " ".join(unit.lower().split())) if isinstance(unit, str) else ""
    if not pd.isna(volume):
        return volume, named
    if not isinstance(pack_size, str):
        return 1.0, _NO_VOLUME
    size = read_size(pack_size)
    return size and (size[0], size[1] or named)


def _measure(unit: str) -> tuple[str, float]:
    return _UNITS[unit][:2] if unit in _UNITS else (f"in {unit}", 1.0)


def _commonest(counts: Counter[str], last: str) -> str:
    return min(counts, key=lambda name: (-counts[name], name == last, name))


def _in_one_unit(sizes: list[Size | None]) -> list[tuple[float | None, str | None, str | None]]:
    """One group's volumes, their unit, and the reason for any that has none."""
    units = [size[1] for size in sizes if size and size[0] > 0]
    others = Counter(_measure(unit)[0] for unit in units if unit != "oz")
    # Labels say OZ for both kinds of ounce.
    meant = {"oz": "fl oz"} if others["liquid"] > others["weight"] else {}
    units = [meant.get(unit, unit) for unit in units] or [""]
    measure = _commonest(Counter(_measure(unit)[0] for unit in units), _measure(_NO_VOLUME)[0])
    common = _commonest(Counter(unit for unit in units if _measure(unit)[0] == measure), "")

    def converted(size: Size | None) -> tuple[float | None, str | None, str | None]:
        if size is None or size[0] <= 0:
            return None, None, "zero volume" if size else "an unreadable pack size"
        its_measure, scale = _measure(meant.get(size[1], size[1]))
        if its_measure != measure:
            return None, None, "no volume" if size[1] == _NO_VOLUME else "mixed units"
        return size[0] * (scale / _measure(common)[1]), common or None, None

    return [converted(size) for size in sizes]


def volumes(products: pd.DataFrame) -> pd.DataFrame:
    """Each product_id's volume, unit and set_aside_reason, from its product_group, volume, pack_size and unit."""
    groups: dict[str, dict[str, Size | None]] = {}
    columns = (
        products[name].tolist() for name in ("product_id", "product_group", "volume", "pack_size", "unit")
    )
    for product, group, *given in zip(*columns, strict=True):
        groups.setdefault(group, {})[product] = _size(*given)
    rows = [
        (product, *found)
        for sizes in groups.values()
        for product, found in zip(sizes, _in_one_unit(list(sizes.values())), strict=True)
    ]
    types = {"product_id": "str", "volume": "float", "unit": "str", "set_aside_reason": "str"}
    return pd.DataFrame(rows, columns=list(types)).astype(types)
