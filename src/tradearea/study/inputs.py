"""The columns that tradearea knows in each input. Typing, checks and comments all come from here."""

from dataclasses import dataclass, field
from typing import Literal

Kind = Literal["id", "label", "text", "number", "date", "boolean", "period"]


@dataclass(frozen=True)
class Column:
    kind: Kind
    required: bool = False
    # A row with a blank here stops the run. Other blanks are unknown values, or get the row set aside.
    never_blank: bool = False
    non_negative: bool = False


@dataclass(frozen=True)
class InputSpec:
    name: str
    noun: str
    key: tuple[str, ...]
    columns: dict[str, Column] = field(repr=False)
    location: Literal["required", "optional", "none"] = "none"


_ID = Column("id", required=True, never_blank=True)
_LABEL = Column("label")
_AMOUNT = Column("number", non_negative=True)
_REQUIRED_AMOUNT = Column("number", required=True, non_negative=True)
_LOCATION = {name: Column("number") for name in ("lat", "lon", "x", "y")} | {"geometry": Column("text")}

INPUTS = {
    spec.name: spec
    for spec in (
        InputSpec(
            "stores",
            "store",
            ("store_id", "period"),
            {
                "store_id": _ID,
                "period": Column("period"),
                "chain": Column("label", required=True, never_blank=True),
                "owner": _LABEL,
                "format": _LABEL,
                "region": _LABEL,
                "revenue": _AMOUNT,
                "size": _AMOUNT,
                "parking": _AMOUNT,
                "opened": Column("date"),
                "closed": Column("date"),
                "edge_of_map": Column("boolean"),
                **_LOCATION,
            },
            location="required",
        ),
        InputSpec(
            "tracts",
            "tract",
            ("tract_id",),
            {
                "tract_id": _ID,
                "population": _REQUIRED_AMOUNT,
                "income": _AMOUNT,
                "density": _AMOUNT,
                "region": _LABEL,
                **_LOCATION,
            },
            location="required",
        ),
        InputSpec(
            "distances",
            "distance",
            ("tract_id", "store_id"),
            {"tract_id": _ID, "store_id": _ID, "distance": _REQUIRED_AMOUNT},
        ),
    )
}
