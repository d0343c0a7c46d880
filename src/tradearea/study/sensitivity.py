"""The other settings that a merger's `sensitivity` names, each as a whole merger."""

from typing import Any

from pydantic import ValidationError

from tradearea.errors import InputError, suggestion
from tradearea.study.areas import REACH_KEYS
from tradearea.study.merger import FOR_PRICES, Merger
from tradearea.study.price_effects import PriceEffects

# What the tables call the merger's own settings.
BASE = "base"
_FIXED = {"parties", "remedy", "sensitivity", "compare_with", *PriceEffects.model_fields} - set(FOR_PRICES)


def settings_of(merger: Merger) -> dict[str, Merger]:
    """The merger itself, and then each of the others in the order written."""
    base = {key: getattr(merger, key) for key in merger.model_fields_set - {"remedy", "sensitivity"}}
    found = {BASE: Merger.model_validate(base)}
    for name, changes in merger.sensitivity.items():
        try:
            if name.strip().casefold() in (BASE, ""):
                raise InputError(f'"{BASE}" stands for the merger as it is. Choose another name.')
            found[name] = _changed(found[BASE], changes)
        except InputError as error:
            raise InputError(f'sensitivity "{name}": {error}') from None
    return found


def _changed(base: Merger, changes: dict[str, Any]) -> Merger:
    known = [key for key in Merger.model_fields if key not in _FIXED]
    for key in sorted(changes.keys() - known):
        raise InputError(f"{key} is not a key that a setting can change. {suggestion(key, known)}")
    if not changes:
        raise InputError("it changes nothing. Give it a key, such as margin = 0.2.")
    keys = {key: getattr(base, key) for key in base.model_fields_set} | changes
    if changes.get("prices") is False:
        keys = {key: value for key, value in keys.items() if key in changes or key not in FOR_PRICES}
    keys |= {key: None for key in ("bought", "market", "known_margins") if changes.get(key) is False}
    if (areas := changes.get("areas")) is False:
        keys["areas"] = None
        if "thresholds" not in changes:
            owners = {"presumed_owners", "scrutiny_owners"}
            keys["thresholds"] = base.thresholds.model_dump(exclude=owners, exclude_none=True)
    elif isinstance(areas, dict) and base.areas:
        # A new reach replaces the old one whole.
        replaced = set(REACH_KEYS) if areas.keys() & {"radius", "sales"} else set()
        replaced -= {"by"} if isinstance(areas.get("radius"), dict) else set()
        replaced -= {"times"} if "sales" in areas else set()
        keys["areas"] = base.areas.model_dump(exclude_unset=True, exclude=replaced) | areas
    try:
        return Merger.model_validate(keys)
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(str(part) for part in fault["loc"][:2])
        raise InputError(
            f"{place}{': ' * bool(place)}{fault['msg'].removeprefix('Value error, ')}."
        ) from None
