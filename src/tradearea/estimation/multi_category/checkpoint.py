"""Lets an interrupted fit resume. Every costly result is kept, and a rerun replays them to where it stopped."""

import hashlib
import io
import sqlite3
from collections.abc import Callable
from contextlib import closing
from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np

from tradearea.errors import InputError

_MARK = 0x74726461


class Checkpoint:
    """Results are found by everything that they depend on, so those of another fit are never used."""

    def __init__(self, path: Path | None, *inputs: object) -> None:
        self._path, self._fit = path, _digest(inputs) if path else ""
        if path is None:
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with closing(sqlite3.connect(path)) as file, file:
                mark = file.execute("pragma application_id").fetchone()[0]
                if mark != _MARK and file.execute("select 1 from sqlite_master").fetchone():
                    raise sqlite3.DatabaseError("it holds something else")
                file.execute(f"pragma application_id = {_MARK}")
                file.execute(
                    "create table if not exists results (key text primary key, fit text, value blob)"
                )
                file.execute("delete from results where fit != ?", [self._fit])
        except sqlite3.DatabaseError as error:
            raise InputError(f"{path} cannot serve as a checkpoint: {error}. Move or delete it.") from error

    def recall(self, compute: Callable[[], np.ndarray], *arguments: object) -> np.ndarray:
        if self._path is None:
            return np.ascontiguousarray(compute())
        key = _digest((self._fit, *arguments))
        with closing(sqlite3.connect(self._path)) as file, file:
            if found := file.execute("select value from results where key = ?", [key]).fetchone():
                return np.load(io.BytesIO(found[0]))
            result, buffer = np.ascontiguousarray(compute()), io.BytesIO()
            np.save(buffer, result)
            file.execute(
                "insert or replace into results values (?, ?, ?)", [key, self._fit, buffer.getvalue()]
            )
        return result


def _digest(value: object) -> str:
    if is_dataclass(value):
        value = tuple(getattr(value, field.name) for field in fields(value))
    if isinstance(value, np.ndarray):
        content = repr(value.tolist()).encode() if value.dtype == object else value.tobytes()
        value = f"{value.shape}{value.dtype}".encode() + content
    elif isinstance(value, tuple):
        value = [_digest(part) for part in value]
    return hashlib.sha256(value if isinstance(value, bytes) else repr(value).encode()).hexdigest()
