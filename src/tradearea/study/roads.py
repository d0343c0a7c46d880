"""The keys of `[isochrones.NAME]`, and those of `[inputs.roads]` that no other input has."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from tradearea.study.labels import Labels, one_or_many
from tradearea.study.sections import Number, Positive, Section

ROADS = "roads"


class RoadKeys(Section):
    speeds: dict[str, Annotated[Number, Field(ge=0, le=200)]] | None = None
    speed_unit: Literal["mph", "km/h"] | None = None
    max_snap: Annotated[Positive, Field(le=50)] | None = None

    @model_serializer(mode="wrap")
    def _only_if_set(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """The history compares the inputs' settings with those of fits from before these keys."""
        return {k: v for k, v in dump(self).items() if v is not None or k not in RoadKeys.model_fields}


ROAD_INPUT_KEYS = ("path", "columns", "crs", "sheet", "max_set_aside", *RoadKeys.model_fields)


class Isochrones(Section):
    minutes: Annotated[
        list[Annotated[Positive, Field(le=240)]], BeforeValidator(one_or_many), Field(min_length=1)
    ]
    stores: Labels | None = None
    chain: Labels | None = None
    owner: Labels | None = None

    @model_validator(mode="after")
    def _chooses_once(self) -> "Isochrones":
        if sum(each is not None for each in (self.stores, self.chain, self.owner)) > 1:
            raise ValueError("give only one of stores, chain and owner, or none of them for every store")
        return self
