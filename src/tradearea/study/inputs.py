"""The columns that tradearea knows in each input. Typing, checks and comments all come from here."""

from dataclasses import dataclass, field
from typing import Literal

Kind = Literal["id", "label", "text", "number", "date", "boolean", "period"]
# The plausible years of sales and prices, and of other dates, such as a store's opening.
SALE_YEARS, OTHER_YEARS = range(1950, 2100), range(1700, 2101)


@dataclass(frozen=True)
class Column:
    kind: Kind
    required: bool = False
    # A row with a blank here stops the run. Other blanks are unknown values, or get the row set aside.
    never_blank: bool = False
    non_negative: bool = False
    # How a survey's bands, such as "25-34K" or "5+", become numbers.
    bands: Literal["income", "count"] | None = None


@dataclass(frozen=True)
class InputSpec:
    name: str
    noun: str
    key: tuple[str, ...]
    columns: dict[str, Column] = field(repr=False)
    location: Literal["required", "optional", "none"] = "none"
    # Lines of sales: they have no key, can be larger than memory, and load file by file.
    by_file: bool = False
    # The inputs that its rows are checked against.
    needs: tuple[str, ...] = ()
    # What names a row in set_aside, where that is not the key.
    named_by: tuple[str, ...] = ()
    # A row may be one value and no more, so that "West Virginia" on the last line is not a footer.
    one_value_will_do: bool = False


_ID = Column("id", required=True, never_blank=True)
_LABEL = Column("label")
_AMOUNT = Column("number", non_negative=True)
_REQUIRED_AMOUNT = Column("number", required=True, non_negative=True)
_LOCATION = {name: Column("number") for name in ("lat", "lon", "x", "y")} | {"geometry": Column("text")}
_SALE = {
    "date": Column("date", required=True),
    "product_id": Column("id", required=True),
    "quantity": Column("number", required=True),
    "spend": Column("number", required=True),
}
_PRICED = ("chain", "category", "region", "household_type", "period")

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
            ("tract_id", "period"),
            {
                "tract_id": _ID,
                "period": Column("period"),
                "population": _REQUIRED_AMOUNT,
                "income": _AMOUNT,
                "density": _AMOUNT,
                "region": _LABEL,
                **_LOCATION,
            },
            location="required",
        ),
        InputSpec(
            "tract_households",
            "household count",
            ("tract_id", "household_type"),
            {
                "tract_id": _ID,
                "household_type": Column("label", required=True, never_blank=True),
                "households": _REQUIRED_AMOUNT,
            },
            needs=("tracts",),
            named_by=("tract_id", "household_type"),
        ),
        InputSpec(
            "distances",
            "distance",
            ("tract_id", "store_id"),
            {"tract_id": _ID, "store_id": _ID, "distance": _REQUIRED_AMOUNT},
        ),
        InputSpec(
            "households",
            "household",
            ("household_id", "period"),
            {
                "household_id": _ID,
                "period": Column("period"),
                "household_type": _LABEL,
                "region": _LABEL,
                "income": Column("number", non_negative=True, bands="income"),
                "household_size": Column("number", non_negative=True, bands="count"),
                "budget": _AMOUNT,
                **_LOCATION,
            },
            location="optional",
        ),
        InputSpec(
            "products",
            "product",
            ("product_id",),
            {
                "product_id": _ID,
                "product_group": Column("label", required=True),
                "category": Column("label", required=True),
                "volume": _AMOUNT,
                "unit": Column("text"),
                "pack_size": Column("text"),
                "brand": _LABEL,
                "own_label": Column("boolean"),
            },
        ),
        InputSpec(
            "purchases",
            "purchase line",
            (),
            {"household_id": Column("id", required=True), **_SALE, "chain": _LABEL, "store_id": Column("id")},
            by_file=True,
        ),
        InputSpec(
            "scanner", "scanner line", (), {"store_id": Column("id", required=True), **_SALE}, by_file=True
        ),
        InputSpec(
            "trips",
            "trip",
            (),
            {
                "household_id": Column("id", required=True),
                "date": Column("date", required=True),
                "store_id": Column("id", required=True),
                "spend": Column("number", required=True),
            },
            needs=("households", "stores"),
            named_by=("household_id", "date", "store_id"),
        ),
        InputSpec(
            "prices",
            "price",
            _PRICED,
            {
                "chain": Column("label", required=True, never_blank=True),
                "period": Column("date", required=True, never_blank=True),
                "value": _REQUIRED_AMOUNT,
                "category": _LABEL,
                "region": _LABEL,
                "household_type": _LABEL,
                "weight": _AMOUNT,
            },
            needs=("stores",),
            named_by=_PRICED,
        ),
        InputSpec(
            "bans",
            "ban",
            (),
            {
                "state": Column("label", required=True, never_blank=True),
                "category": _LABEL,
                "start": Column("date"),
                "end": Column("date"),
            },
            named_by=("state", "category", "start"),
            one_value_will_do=True,
        ),
        InputSpec(
            "costs",
            "cost",
            (),
            {"product_id": _ID, "chain": _LABEL, "cost": _REQUIRED_AMOUNT},
            needs=("products",),
            named_by=("product_id", "chain"),
        ),
        InputSpec(
            "income_survey",
            "respondent",
            ("respondent_id",),
            {
                "respondent_id": _ID,
                "income": Column("number", required=True, non_negative=True, bands="income"),
                "household_type": _LABEL,
                "region": _LABEL,
                "household_size": Column("number", non_negative=True, bands="count"),
            },
        ),
    )
}
PANEL_INPUTS = ("households", "products", "purchases", "scanner")
# The keys of an [inputs.NAME] section that only some inputs take.
ONLY_FOR = {
    "join": ("stores", "tracts", "distances", "households", "products"),
    "layout": ("households", "products", "purchases"),
    "chains": ("stores",),
    "assumed_sizes": ("stores",),
    "keep_unknown": ("households",),
    "max_price_ratio": ("purchases", "scanner"),
    **dict.fromkeys(("speeds", "speed_unit", "max_snap"), ("roads",)),
}
