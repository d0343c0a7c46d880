"""Bad input gets a message and exit status 2, and the last warehouse stays as it was."""

import pytest
from studies import stores, tracts


def changed(table, column, rows, value):
    table.loc[rows(table), column] = value
    return table


def swapped(table):
    return table.rename(columns={"lat": "lon", "lon": "lat"})


def further_east(study):
    """Where longitudes are valid latitudes, so that no single number is wrong."""
    study.save("tracts", tracts().assign(lon=lambda t: t["lon"] + 24))
    study.save("stores", swapped(stores().assign(lon=lambda s: s["lon"] + 24)))


FAULTS = {
    "collinear": (
        lambda s: s.edit("+ chain", "+ chain + format"),
        ["collinear", "format[club]", "chain[Granary Club]"],
    ),
    "chain without revenue": (
        lambda s: s.save("stores", changed(stores(), "revenue", lambda t: t["chain"] == "Cedar Fresh", None)),
        ["[models.baseline]", "Cedar Fresh", "revenue", "min_chain_stores"],
    ),
    "nest without revenue": (
        lambda s: s.save("stores", changed(stores(), "revenue", lambda t: t["format"] == "club", None)),
        ['nest "club"', "mu[club]"],
    ),
    "misspelt column": (lambda s: s.edit("log(size)", "log(sise)"), ["[models.baseline]", "sise", '"size"']),
    "misspelt key": (lambda s: s.edit("nests", "nest"), ['"nest"', '"nests"']),
    "log of zero": (
        lambda s: s.save("stores", changed(stores(), "size", lambda t: 10, 0)),
        ["stores.csv, row 12", "log of zero", "missing"],
    ),
    "swapped": (
        lambda s: s.save("stores", swapped(stores())),
        ["stores.csv, row 2", "not on Earth", "swapped"],
    ),
    "swapped but on Earth": (further_east, ["stores.csv", "swapped", "[inputs.stores]"]),
    "empty file": (lambda s: (s.folder / "stores.csv").write_text(""), ["stores.csv", "empty"]),
    "one id twice": (
        lambda s: s.save("tracts", changed(tracts(), "tract_id", lambda t: 7, "000001")),
        ["tracts.csv, row 9", "000001", "row 2"],
    ),
    "too many set aside": (
        lambda s: s.save("stores", changed(stores(), "lat", lambda t: t.index < 100, None)),
        ["stores.csv", "100 of 2", "no location", "max_set_aside"],
    ),
    "subquery": (lambda s: s.add("where = \"store_id not in (from 'drop.csv')\""), ["subquery", "join"]),
    "bad where": (lambda s: s.add("where = \"formt <> 'club'\""), ["formt", '"format"']),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_fault_is_named_and_loses_nothing(study, fault):
    spoil, words = FAULTS[fault]
    before = study.warehouse.read_bytes()
    spoil(study)
    result = study.run(expect=2, dagster=True)
    for word in words:
        assert word in result.err
    assert "Traceback" not in result.err
    assert result.out == ""
    assert study.warehouse.read_bytes() == before
