"""An index that is carried forward keeps its values and says so."""

import pytest
from index_runs import build, by_hand, simulate


def monthly(months, chain="A", product="milk"):
    return [("h", f"2024-{month:02}-05", chain, product, 1.0) for month in months]


def warnings_of(rows):
    built = build(by_hand(rows, {"milk": "milk", "new": "milk"}), period="month")
    return built, list(built.tables["result_warnings"]["warning"])


def test_a_changed_barcode_keeps_the_values_and_marks_the_index():
    built, stored = warnings_of(monthly(range(1, 10)) + monthly(range(10, 13), product="new"))
    assert list(built.values["value"]) == [1] * 12
    assert stored == ["imputed_prices"]
    assert "3 of 12 values" in built.warnings["prices_observed"][0]


def test_one_chain_that_is_seldom_seen_is_named():
    rows = [row for chain in "ABCDEFGH" for row in monthly(range(1, 13), chain)] + monthly(
        [1, 4, 7, 10], "Thin"
    )
    built, stored = warnings_of(rows)
    assert stored == ["imputed_prices"]
    assert "Thin" in built.warnings["prices_observed"][0]


def test_one_empty_month_is_named_without_marking_the_index():
    built, stored = warnings_of(monthly(set(range(1, 13)) - {5}))
    assert stored == []
    assert "2024-05-01" in built.warnings["prices_observed"][0]


@pytest.mark.parametrize("method", ["two_stage", "hedonic"])
def test_a_well_covered_index_has_no_warning(method):
    assert "prices_observed" not in build(simulate(0), method=method, period="month").warnings
