"""The NielsenIQ (Kilts) consumer panel's layout, as settings of an input."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from tradearea.errors import InputError
from tradearea.ingest import bands, contradictions, nielsen_2021, temporary
from tradearea.ingest.loading import LOADED, Loader
from tradearea.ingest.sheet import Sheet
from tradearea.sql_text import quoted
from tradearea.study.files import label, trips_file
from tradearea.study.inputs import INPUTS, Column, InputSpec
from tradearea.study.sources import Input

_TEXT = {"delimiter": "\t", "encoding": "latin-1", "quoted": False, "decimal": "."}
_INCOME_BANDS = {
    3: "under 5000",
    4: "5000-7999",
    6: "8000-9999",
    8: "10000-11999",
    10: "12000-14999",
    11: "15000-19999",
    13: "20000-24999",
    15: "25000-29999",
    16: "30000-34999",
    17: "35000-39999",
    18: "40000-44999",
    19: "45000-49999",
    21: "50000-59999",
    23: "60000-69999",
    26: "70000-99999",
    27: "100000+",
    28: "125000-149999",
    29: "150000-199999",
    30: "200000+",
}
# Codes 28 to 30 were used from 2006 to 2009 only, when they closed band 27.
_INCOME = (
    f"case when income_code = 27 and period between 2006 and 2009 then {bands.income('100000-124999')} "
    + " ".join(f"when income_code = {code} then {bands.income(band)}" for code, band in _INCOME_BANDS.items())
    + " when income_code is not null then error(concat(source_file, ', row ', source_row, "
    "': Household_Income is ', income_code::integer, ', which is not a known code.')) end"
)
_PRODUCT_ID = "upc || coalesce('-' || upc_ver_uc, '')"
_LAYOUTS: dict[str, dict[str, dict[str, Any]]] = {
    "households": {
        "columns": {
            "household_id": "Household_Cd",
            "period": "Panel_Year",
            "income_code": "Household_Income",
        },
        "types": {"income_code": "number"},
        "compute": {"income": _INCOME},
    },
    "products": {
        "columns": {
            "product_group": "product_module_code",
            "category": "product_group_code",
            "brand": "brand_descr",
            "unit": "size1_units",
        },
        "types": {"multi": "number", "size1_amount": "number"},
        "digits": {"upc": 12, "upc_ver_uc": 1},
        "compute": {"product_id": _PRODUCT_ID, "volume": "multi * size1_amount"},
    },
    "purchases": {
        "columns": {"trip_id": "trip_code_uc"},
        "types": {"total_price_paid": "number", "coupon_value": "number"},
        "digits": {"upc": 12, "upc_ver_uc": 1},
        "compute": {
            "product_id": _PRODUCT_ID,
            # A coupon worth more than the price makes the line free, and not a return.
            "spend": "total_price_paid - least(coalesce(coupon_value, 0), greatest(total_price_paid, 0))",
        },
    },
}
_TRIP_COLUMNS = {
    "trip_id": "trip_code_uc",
    "household_id": "household_code",
    "date": "purchase_date",
    "chain": "retailer_code",
    "store_id": "store_code_uc",
}
_TRIPS = InputSpec(
    "purchases",
    "trip",
    ("trip_id",),
    {"trip_id": Column("id", required=True, never_blank=True)}
    | {name: replace(INPUTS["purchases"].columns[name], required=True) for name in list(_TRIP_COLUMNS)[1:]},
)


def with_layout(name: str, settings: Input) -> Input:
    """The settings that `layout` stands for. The study's own outrank them."""
    if settings.layout is None:
        return settings
    update = {key: value for key, value in _TEXT.items() if key not in settings.model_fields_set}
    update |= {key: ours | getattr(settings, key) for key, ours in _LAYOUTS[name].items()}
    return settings.model_copy(update=update)


class NielsenLoader(Loader):
    """Reads files of the layouts before and after 2021 alike."""

    def _adapt(self, sheet: Sheet, table: str, spec: InputSpec) -> None:
        if spec is self.spec:
            nielsen_2021.as_before_2021(self.db, sheet, table, spec.name)

    def _widen(self) -> None:
        if self.spec.name == "products":
            notes = nielsen_2021.settle_products(self.db, LOADED)
            self.notes += notes if "category" not in self.settings.compute else []


class TripLoader(NielsenLoader):
    """Reads one file of purchases, and gives each line its trip's household, date, chain and store."""

    def load_with_trips(self, file: Path) -> None:
        kept = {key: getattr(self.settings, key) for key in (*_TEXT, "date_format")}
        digits = {key: n for key, n in self.settings.digits.items() if key in ("household_id", "store_id")}
        settings = Input(
            path=[file.name], columns=_TRIP_COLUMNS, missing={"store_id": [0]}, digits=digits, **kept
        )
        trips = Loader(self.db, _TRIPS, settings, self.folder, self.scratch)
        trips.load([trips_file(file)])
        fault = contradictions.blank_key(self.db, LOADED, ["trip_id"])
        if fault := fault or contradictions.conflicting_rows(self.db, LOADED, _TRIPS):
            raise InputError(fault)
        self.db.execute(
            f"create or replace temp table _trips as select distinct * exclude (source_file, source_row) "
            f"from {LOADED}; drop table {LOADED}"
        )
        self.notes += trips.notes
        self._trips_label = label(trips_file(file), self.folder)
        others = {key: n for key, n in self.settings.digits.items() if key not in digits}
        self.settings = self.settings.model_copy(update={"digits": others})
        self.load([file])

    def _widen(self) -> None:
        db = self.db
        for count, file, row, trip in db.sql(
            f"select count(*), min(source_file), min(source_row), arg_min(trip_id, source_row) from {LOADED} "
            "anti join _trips using (trip_id) having count(*) > 0"
        ).fetchall():
            self.notes.append(
                f"{file}, row {row}: trip {trip} is not in {self._trips_label}. Such lines have no date, and are "
                f"set aside ({count:,} in all)."
            )
        added = [name for name in db.table("_trips").columns if name not in db.table(LOADED).columns]
        temporary.rewrite(
            db,
            LOADED,
            f"select _line.*, {', '.join(f'_trips.{quoted(name)}' for name in added)} "
            f"from {LOADED} as _line left join _trips using (trip_id)",
        )
        db.execute("drop table _trips")
        self._now_has(added)
