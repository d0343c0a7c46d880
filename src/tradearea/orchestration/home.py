"""The folder in which Dagster keeps a study's records, under a name that Dagster can use."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def plain_name(home: Path) -> Iterator[Path]:
    """`home`, or a link to it. Dagster puts the path in its SQLite addresses without escaping `?` or `%`."""
    if re.fullmatch(r"[\w/ .,-]+", str(home), re.ASCII):
        yield home
        return
    with tempfile.TemporaryDirectory(prefix="tradearea-ui-") as folder:
        link = Path(folder, "dagster")
        link.symlink_to(home)
        yield link


def keep_alive(name: Path) -> None:
    """Systems clear out temporary files that look unused, and a UI may run for months."""
    if name.is_symlink():
        os.utime(name, follow_symlinks=False)
        os.utime(name.parent)
