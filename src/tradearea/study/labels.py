"""Ids and names in settings. They are text, though they may be written as whole numbers."""

from collections.abc import Iterable
from numbers import Integral
from typing import Annotated

from pydantic import BeforeValidator, Field


def _text(value: object) -> object:
    return str(value) if isinstance(value, Integral) and not isinstance(value, bool) else value


def one_or_many(value: object) -> list:
    """From Python, several may also come as a tuple, an array or a column."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | dict) else [value]


Label = Annotated[str, BeforeValidator(_text), Field(min_length=1)]
AnyLabels = Annotated[list[Label], BeforeValidator(one_or_many)]
Labels = Annotated[AnyLabels, Field(min_length=1)]
