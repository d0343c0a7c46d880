"""Every estimate that a study has had, and what moved between two of them. Rows are only ever added."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from tradearea import __version__
from tradearea.warehouse.connection import Connection
from tradearea.warehouse.fingerprints import digest

TABLES = ("estimate_history", "fit_history")


@dataclass(frozen=True)
class PastFit:
    fit_id: int
    model: str
    fitted_at: datetime
    converged: bool
    n_stores: int | None
    r2: float | None
    period: str | None
    package_version: str
    inputs: dict[str, str]
    settings: dict[str, Any]


@dataclass(frozen=True)
class Move:
    parameter: str
    before: float | None
    after: float | None
    # The change over the new standard error, or over the old one if there is no new one.
    std_errors: float | None


def append(
    db: Connection, model: str, period: str | None, inputs: Mapping[str, str], settings: Mapping
) -> int:
    """Adds the model's current rows of `estimates` and `fits`, and returns the new fit's id."""
    [(fit_id, now)] = db.sql(
        "select coalesce(max(fit_id), 0) + 1, now()::timestamp from fit_history"
    ).fetchall()
    marks = "$fit_id as fit_id, $now as fitted_at, $fingerprint as fingerprint"
    values = {"model": model, "fit_id": fit_id, "now": now, "fingerprint": digest([inputs, settings])}
    db.execute(
        f"insert into estimate_history by name select model, segment, parameter, estimate, std_error, status, "
        f"converged, position, {marks} from estimates where model = $model order by position",
        values,
    )
    db.execute(
        f"insert into fit_history by name select model, segment, converged, n_stores, ssr, r2, {marks}, $period as "
        "period, $version as package_version, $inputs as inputs, $settings as settings from fits where model = $model",
        values
        | {
            "period": period,
            "version": __version__,
            "inputs": json.dumps(inputs),
            "settings": json.dumps(settings),
        },
    )
    return fit_id


def past_fits(db: Connection, model: str | None = None) -> list[PastFit]:
    rows = db.sql(
        "select fit_id, model, fitted_at, bool_and(converged), sum(n_stores), avg(r2), period, package_version, inputs, "
        "settings from fit_history group by all order by fit_id"
    ).fetchall()
    return [PastFit(*(*row[:8], *map(json.loads, row[8:]))) for row in rows if model in (None, row[1])]


def estimates_of(db: Connection, fit: PastFit) -> dict[str, tuple[float, float | None]]:
    rows = db.sql(
        "select coalesce(segment || ': ', '') || parameter, estimate, std_error from estimate_history "
        f"where fit_id = {fit.fit_id:d} order by segment, position"
    )
    return {name: (value, error) for name, value, error in rows.fetchall()}


def moves(db: Connection, old: PastFit, new: PastFit) -> list[Move]:
    """Largest first, and then the parameters that have no standard error or are in only one of the fits."""
    before, after = estimates_of(db, old), estimates_of(db, new)
    found = []
    for name in after | before:
        (a, old_error), (b, new_error) = before.get(name, (None, None)), after.get(name, (None, None))
        error = new_error or old_error
        found.append(Move(name, a, b, (b - a) / error if a is not None and b is not None and error else None))
    return sorted(found, key=lambda move: 1 if move.std_errors is None else -abs(move.std_errors))


def differences(old: PastFit, new: PastFit) -> list[str]:
    """Which files, settings and version differ, in words."""
    found = [
        f"{file} {'added' if file not in old.inputs else 'removed' if file not in new.inputs else 'changed'}"
        for file in sorted(old.inputs | new.inputs)
        if old.inputs.get(file) != new.inputs.get(file)
    ]
    before, after = dict(_leaves(old.settings)), dict(_leaves(new.settings))
    found += [
        f"{key}: {before.get(key, 'unset')} to {after.get(key, 'unset')}"
        for key in before | after
        if before.get(key) != after.get(key)
    ]
    if old.package_version != new.package_version:
        found.append(f"tradearea {old.package_version} to {new.package_version}")
    return found


def _leaves(settings: Mapping, prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{key}.")
        elif value is not None:
            yield (
                prefix + key,
                json.dumps(" ".join(value.split()) if isinstance(value, str) else value, ensure_ascii=False),
            )
