"""What OpenStreetMap's tags mean to a car.

The speeds and delays are those of OSRM's car profile, the usual yardstick. They allow for bends and ordinary
stops, and not for congestion.
"""

import re
from collections.abc import Mapping
from typing import Literal

from tradearea.spatial.roads.graph import MAIN_CLASSES
from tradearea.spatial.sphere import KM_PER_UNIT

# In km/h, where no limit is posted.
SPEEDS = {
    **{"motorway": 90.0, "trunk": 85.0, "primary": 65.0, "secondary": 55.0, "tertiary": 40.0},
    **{"motorway_link": 45.0, "trunk_link": 40.0, "primary_link": 30.0, "secondary_link": 25.0},
    **{"tertiary_link": 20.0, "unclassified": 25.0, "residential": 25.0, "living_street": 10.0},
    **{"service": 15.0, "road": 25.0, "ferry": 5.0, "track": 0.0},
}
SHARE_OF_LIMIT = 0.8
SIGNAL_SECONDS = 2.0
# The mean of a turn across the traffic and one with it.
TURN_SECONDS = 3.75

_SURFACES = {
    **dict.fromkeys(("cement", "compacted", "fine_gravel"), 80),
    **dict.fromkeys(("paving_stones", "metal", "bricks"), 60),
    **dict.fromkeys(("grass", "wood", "sett", "grass_paver", "gravel", "unpaved", "ground", "dirt"), 40),
    **{"pebblestone": 40, "cobblestone": 30, "clay": 30, "earth": 20, "stone": 20, "rocky": 20, "sand": 20},
    "mud": 10,
}
# Limits that are given by the kind of road, such as "DE:urban".
_ZONES = {"urban": 50.0, "rural": 90.0, "trunk": 110.0, "motorway": 130.0, "living_street": 10.0}
_NAMED_LIMITS = {"none": 140.0, "walk": 7.0, "nsl_single": 96.56, "nsl_dual": 112.65, "nsl_restricted": 48.28}
# From the most particular, which decides.
_ACCESS_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")
_CLOSED = {"no", "agricultural", "forestry", "emergency", "psv", "bus", "taxi", "military", "official"}
_NO_THROUGH = {"private", "destination", "customers", "delivery", "permit", "residents"}
_PASSABLE = {"cattle_grid", "border_control", "toll_booth", "sally_port", "gate", "lift_gate", "swing_gate"}
_PASSABLE |= {"no", "entrance", "height_restrictor", "arch", "kerb"}
WAY_KEYS = (
    *("highway", "route", "oneway", "junction", "service", "area", "surface", "duration", "impassable"),
    *("maxspeed", "maxspeed:forward", "maxspeed:backward", "maxspeed:advisory", *_ACCESS_KEYS),
)
Access = Literal["open", "no_through", "closed"]


def road(tags: Mapping[str, str], speeds: Mapping[str, float]) -> tuple | None:
    """A record of `ways.ROAD`, or None if cars cannot use the way. `speeds` are the user's own."""
    is_ferry = tags.get("route") in ("ferry", "shuttle_train")
    kind = "ferry" if is_ferry else tags.get("highway", "")
    access, oneway = _access(tags), tags.get("oneway")
    if (
        not speeds.get(kind, SPEEDS.get(kind))
        or access == "closed"
        # Most ferries that do not mention cars carry none.
        or (is_ferry and access is None and tags.get("highway") not in SPEEDS)
        or "yes" in (tags.get("area"), tags.get("impassable"))
        or oneway == "reversible"
        or tags.get("service") == "emergency_access"
        or (kind == "service" and tags.get("access") == "private" and access != "open")
    ):
        return None
    along, against = (_speed(tags, kind, side, speeds) for side in ("forward", "backward"))
    is_implied = kind == "motorway" or tags.get("junction") in ("roundabout", "circular")
    if oneway in ("-1", "reverse"):
        along = 0.0
    elif oneway in ("yes", "1", "true") or (is_implied and oneway not in ("no", "0", "false")):
        against = 0.0
    seconds = _duration(tags.get("duration", "")) if is_ferry else 0.0
    return (along, against), seconds, main_class(kind), access == "no_through", has_frontage(kind)


def main_class(kind: str) -> int:
    return MAIN_CLASSES.index(kind) if kind in MAIN_CLASSES else -1


def has_frontage(kind: str) -> bool:
    return kind not in ("motorway", "motorway_link", "ferry")


def passage(tags: Mapping[str, str]) -> Access:
    """Who may pass a node."""
    if "barrier" not in tags:
        return "open"
    is_passable = tags["barrier"] in _PASSABLE or tags.get("bollard") == "rising"
    return _access(tags) or (
        "no_through" if is_passable and tags.get("locked") == "yes" else "open" if is_passable else "closed"
    )


def _access(tags: Mapping[str, str]) -> Access | None:
    for key in _ACCESS_KEYS:
        if value := tags.get(key):
            values = {each.strip() for each in value.split(";")}
            return (
                "closed" if values <= _CLOSED else "no_through" if values <= _CLOSED | _NO_THROUGH else "open"
            )
    return None


def _speed(tags: Mapping[str, str], kind: str, side: str, speeds: Mapping[str, float]) -> float:
    keys = ("maxspeed:advisory", f"maxspeed:{side}", "maxspeed")
    limit = next(filter(None, (speed_limit(tags[key]) for key in keys if key in tags)), None)
    if kind in speeds:
        return min(speeds[kind], limit or speeds[kind])
    speed = SHARE_OF_LIMIT * limit if limit else SPEEDS[kind]
    return min(speed, _SURFACES.get(tags.get("surface", ""), speed))


def speed_limit(text: str) -> float | None:
    """In km/h, from "50", "30 mph" or "DE:urban"."""
    if found := re.match(r"\s*(\d+(?:\.\d+)?)\s*(mph|mp/h|knots)?", text):
        per_unit = {None: 1.0, "knots": 1.852}.get(found[2], KM_PER_UNIT["mi"])
        return limit if 0 < (limit := float(found[1]) * per_unit) <= 200 else None
    name = text.lower().rpartition(":")[2]
    if found := re.fullmatch(r"(?:zone)?(\d{1,2})", name):
        return float(found[1]) or None
    return (_ZONES | _NAMED_LIMITS).get(name)


def _duration(text: str) -> float:
    """Seconds, from "45", "1:30", "1:30:00" or "PT1H30M"."""
    for pattern in (r"()(\d+)()", r"(\d+):(\d+)(?::(\d+))?", r"PT(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?"):
        if found := re.fullmatch(pattern, text.strip()):
            return float(
                sum(int(n or 0) * each for n, each in zip(found.groups(), (3600, 60, 1), strict=True))
            )
    return 0.0
