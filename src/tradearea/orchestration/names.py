"""What a study's definitions are called in Dagster. A prefix keeps two studies apart."""

import re

import dagster as dg

from tradearea.warehouse.fingerprints import digest

JOB = "refresh"


def prefixed(prefix: str | None, name: str) -> str:
    return f"{prefix}_{name}" if prefix else name


def asset_key(prefix: str | None, step: str) -> dg.AssetKey:
    """Dagster allows few characters in a key. The hash keeps `a b` and `a-b` apart."""
    parts = [(part, re.sub(r"[^A-Za-z0-9_]", "_", part)) for part in step.split("/")]
    key = dg.AssetKey(
        [safe if safe == part and "__" not in part else f"{safe}_{digest(part)[:4]}" for part, safe in parts]
    )
    return key.with_prefix(prefix) if prefix else key
