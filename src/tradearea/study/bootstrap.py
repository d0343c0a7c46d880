"""The keys of a model's `bootstrap`."""

from typing import Annotated, Literal

from pydantic import Field

from tradearea.study.sections import Number, Section

# Cells of about 1,800 square kilometres, wider than most catchments.
_BLOCK_RESOLUTION = 4


class Bootstrap(Section):
    method: Literal["wild", "block"] = "wild"
    draws: Annotated[int, Field(ge=2, le=100_000, strict=True)] = 200
    resolution: Annotated[int, Field(ge=0, le=15, strict=True)] | None = None
    level: Annotated[Number, Field(gt=0, lt=1)] = 0.95

    @property
    def block_resolution(self) -> int | None:
        """The H3 resolution of the cells whose stores are drawn together; None if each store is on its own."""
        return _BLOCK_RESOLUTION if self.resolution is None and self.method == "block" else self.resolution
