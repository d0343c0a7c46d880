"""Hashes of files, settings and code."""

import hashlib
import json
from functools import cache
from pathlib import Path

import duckdb
from pydantic import BaseModel

from tradearea.errors import InputError
from tradearea.study.files import input_files, label
from tradearea.study.schema import Study

_SOURCE = (".py", ".pyx", ".pxd", ".h", ".sql", ".toml", ".html", ".js", ".css")


def as_json(value: object) -> str:
    def plain(item: object) -> object:
        return item.model_dump(mode="json") if isinstance(item, BaseModel) else str(item)

    # Keys keep their order, because the order of `compute` matters.
    return json.dumps(value, default=plain)


def digest(value: object) -> str:
    return hashlib.sha256(as_json(value).encode()).hexdigest()[:32]


def file_hash(file: Path) -> str:
    try:
        with file.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except (PermissionError, FileNotFoundError) as error:
        raise InputError(f"{file} cannot be read: {error.strerror}.") from None


@cache
def code_hash() -> str:
    package = Path(__file__).parent.parent
    return digest(
        [duckdb.__version__, [file_hash(f) for f in sorted(package.rglob("*")) if f.suffix in _SOURCE]]
    )


def input_hashes(study: Study, name: str) -> dict[str, str]:
    """The hash of every file that an input reads, by the file's label."""
    return {label(file, study.folder): file_hash(file) for file in input_files(study, name)}
