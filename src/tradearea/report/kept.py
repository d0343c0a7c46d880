"""Parts of the report that are slow to make, kept in the study's private folder from one run to the next."""

import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from tradearea.report.source import Source
from tradearea.study.folder import PRIVATE
from tradearea.warehouse.fingerprints import code_hash, digest


def kept(source: Source, name: str, depends_on: object, make: Callable[[], Any]) -> Any:
    """`make()`, which gives plain data and reads nothing but what `depends_on` identifies."""
    file, key = source.study.folder / PRIVATE / "report" / f"{name}.json", digest([code_hash(), depends_on])
    # A file that was cut short does not parse.
    with suppress(OSError, ValueError, KeyError, TypeError):
        return json.loads(file.read_bytes())[key]
    part = make()
    with suppress(OSError):
        file.parent.mkdir(exist_ok=True)
        file.write_text(json.dumps({key: part}))
    return part
