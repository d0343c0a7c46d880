"""The keys of a model's `validation`."""

from typing import Annotated, Any

from pydantic import Field, ValidatorFunctionWrapHandler, model_validator

from tradearea.study.sections import Section


class Validation(Section):
    folds: Annotated[int, Field(ge=2, le=1000, strict=True)] = 5
    # Of the H3 blocks. Chosen from the data unless given.
    resolution: Annotated[int, Field(ge=0, le=15, strict=True)] | None = None

    @model_validator(mode="wrap")
    @classmethod
    def _on_or_off(cls, value: Any, check: ValidatorFunctionWrapHandler) -> Any:
        return None if value is False else check({} if value is True else value)
