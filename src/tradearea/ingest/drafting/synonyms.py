"""The headers that people and publishers give to our columns, as patterns for `loosely(header)`.

Each column has patterns in order of preference. Two headers that match the same pattern are ambiguous.
"""

_ID = "(id|no|num|nbr|number|code|cd|key)"
_YEAR = "((19|20)?[0-9]{2})?"
_LOCATION = {
    "lat": ("latitude", "(intpt|store|centroid|geo)lat(itude)?([012]0)?|lat(itude)?(wgs(84)?|dd|deg)"),
    "lon": (
        "longitude|lng|long",
        "(intpt|store|centroid|geo)(long?|longitude|lng)([012]0)?|(long?|longitude|lng)(wgs(84)?|dd|deg)",
    ),
    "x": ("easting|xcoord(inate)?|bnge",),
    "y": ("northing|ycoord(inate)?|bngn",),
}
_STORE_ID = f"(store|shop|outlet|site){_ID}"
_HOUSEHOLD_ID = (f"(household|hh|hhld|panelist|customer){_ID}", "household|hh")
_PRODUCT_ID = (f"(product|item|article){_ID}", "upc|ean|gtin|sku|barcode", "product")
_CHAIN = ("chainname|banner(name)?", "retailer(name)?", "fascia")
_TRACT_ID = (
    "geoid([012]0)?",
    "geoidfq|affgeoid|ucgid",
    f"(census)?tract(fips|geoid|{_ID})|fips|(lsoa|msoa|oa)[0-9]*(cd|code)?",
)
_LINE = {
    "date": (
        "(purchase|transaction|trip|sale|shopping)(date|day|timestamp|time)",
        "day|timestamp|week(end|start)(ing)?",
    ),
    "spend": (
        "spending|spent|expenditure|(total)?(price|amount)paid|salesvalue",
        "amount|sales|dollars|revenue|value",
    ),
}
_SALE = {**_LINE, "product_id": _PRODUCT_ID, "quantity": ("qty|units(sold)?|packs",)}

SYNONYMS: dict[str, dict[str, tuple[str, ...]]] = {
    "stores": {
        "store_id": (_STORE_ID, "recordid|licen[sc]e(number|no)", "id"),
        "chain": (*_CHAIN, "brand"),
        "name": (
            "(store|shop|outlet)name",
            "(dba|trade|trading)name|dba",
            "(business|company|entity)name",
            "store",
        ),
        "owner": ("ownername|parent(company|name)?|ultimateparent",),
        "format": ("storeformat|formatname",),
        "revenue": (
            f"(annual|yearly|total|store|net|gross)?(sales|revenues?|turnover)(volume|usd|gbp|eur)?{_YEAR}",
        ),
        "size": (
            "(store|floor|selling|sales|gross|total)?(size|area|space)?"
            "(sqft|squarefeet|squarefootage|sqfeet|ft2|sqm|m2|squaremet(re|er)s)",
            "(floor|selling|sales)(area|space)|storesize",
        ),
        "period": ("(fiscal|sales)?year",),
        **_LOCATION,
    },
    "tracts": {
        "tract_id": (*_TRACT_ID, f"(area|zone){_ID}|id"),
        "population": (
            f"(total|tot)?pop(ulation)?{_YEAR}|residents|people|persons",
            "b01003(001e?|e001)|b01001001e?",
        ),
        "income": (
            "percap(ita)?inc(ome)?|inc(ome)?per(capita|head|person)|pci|pcincome",
            "b19301(001e?|e001)",
        ),
        "household_size": ("(avg|average|mean)?(hh|household)size", "b25010(001e?|e001)"),
        "vehicle_share": (),
        "period": ("year",),
        **_LOCATION,
    },
    "purchases": {"household_id": _HOUSEHOLD_ID, **_SALE, "chain": _CHAIN, "store_id": (_STORE_ID, "store")},
    "scanner": {"store_id": (_STORE_ID, "store"), **_SALE},
    "trips": {"household_id": _HOUSEHOLD_ID, "store_id": (_STORE_ID, "store"), **_LINE},
    "distances": {
        "tract_id": (*_TRACT_ID, "tract"),
        "store_id": (_STORE_ID, "store"),
        "distance": ("dist|(distance)?(miles|km)|(drive|travel)(time|minutes)|minutes",),
    },
    "tract_households": {"tract_id": _TRACT_ID, "household_type": (), "households": ()},
    "prices": {"chain": _CHAIN, "period": (), "value": ("(price)?index",)},
    "products": {
        "product_id": _PRODUCT_ID,
        "category": ("department|dept", "productcategory"),
        "product_group": ("subcategory|productmodule|group", "productcategory"),
        "pack_size": ("packagesize",),
    },
    "households": {"household_id": _HOUSEHOLD_ID, "period": ("(panel)?year",), **_LOCATION},
}
# The columns by which a file is known as each input besides stores and tracts. The first that fits is taken.
SIGNS = {
    "purchases": ("household_id", "date", "product_id"),
    "scanner": ("store_id", "date", "product_id"),
    "trips": ("household_id", "date", "store_id"),
    "distances": ("tract_id", "store_id", "distance"),
    "tract_households": ("tract_id", "household_type", "households"),
    "prices": ("chain", "period", "value"),
    "products": ("product_id", "category"),
    "households": ("household_id",),
}
# The Kilts panel's files. Its trips are read with its purchases.
NIELSEN = {
    "purchases": {"tripcodeuc", "upc"},
    "products": {"upc", "upcveruc", "productmodulecode"},
    "households": {"householdcd", "panelyear"},
    "": {"tripcodeuc", "purchasedate"},
}
