"""Pack sizes and bands."""

import pandas as pd
import pytest

from tradearea.ingest import bands
from tradearea.ingest.pack_sizes import read_size, volumes


def test_pack_sizes_are_read():
    expected = {
        "12 OZ": (12, "oz"),
        "2 x 500ml": (1000, "ml"),
        "330ml x 6": (1980, "ml"),
        "1.5 LB": (1.5, "lb"),
        "6/12 OZ": (72, "oz"),
        "12 PK/12 OZ": (144, "oz"),
        "1/2 GAL": (0.5, "gal"),
        "1 1/2 LBS": (1.5, "lb"),
        "12 CT": (12, "ct"),
        "6 PK": (6, "ct"),
        ".5 L": (0.5, "l"),
        "0,75 l": (0.75, "l"),
        "16.9 Fl. Oz.": (16.9, "fl oz"),
        "3-LB BAG": (3, "lb"),
        "QT": (1, "qt"),
        "500": (500, ""),
    }
    assert {text: read_size(text) for text in expected} == expected


def test_doubtful_pack_sizes_are_not_guessed():
    texts = ["LARGE", "14-18 CT", "3/8 OZ", "3/4 OZ", "10 CT/10 OZ", "1,500 ml", "157297 PK", "10 X3 IN"]
    texts += ["6/12", "OZ", "054700 7 OZ", "12 furlongs", "1/0 GAL x 2", "-5 OZ", "1.000 g"]
    assert {text: read_size(text) for text in texts} == dict.fromkeys(texts)


def test_a_group_gets_one_unit():
    sizes = {
        "milk": ["1 GAL", "1/2 GAL", "16 OZ", "12 CT", None, "BIG", "0 GAL"],
        "rice": ["500 g", "250g", "1 kg", "16 OZ"],
        "melon": [None, None],
    }
    rows = [(f"{group}{i}", group, size) for group, texts in sizes.items() for i, size in enumerate(texts)]
    products = pd.DataFrame(rows, columns=["product_id", "product_group", "pack_size"])
    found = volumes(products.assign(volume=None, unit=None))
    kept = found[found["set_aside_reason"].isna()]
    assert list(kept["volume"]) == pytest.approx([1, 0.5, 0.125, 500, 250, 1000, 453.59237, 1, 1])
    assert list(kept["unit"]) == ["gal"] * 3 + ["g"] * 4 + ["pack"] * 2
    reasons = ["mixed units", "no volume", "an unreadable pack size", "zero volume"]
    assert list(found["set_aside_reason"].dropna()) == reasons


def test_income_bands():
    expected = {
        "25-34K": 30_000,
        "Under 15K": 7_500,
        "$50,000-$59,999": 55_000,
        "250K+": 375_000,
        "\xa310,000 to \xa320,000": 15_000,
        "500-1K": 750,
        "100,000 or more": 150_000,
        "50000": None,
        "60-50K": None,
        "refused": None,
    }
    assert {text: bands.income(text) for text in expected} == expected


def test_nielsens_units():
    units = {"PO": "OZ", "LI": "ML", "QT": "OZ", "YD": "FT"}
    rows = [
        (f"{code}{i}", code, 2.0, None, unit)
        for code in units
        for i, unit in enumerate([code, *[units[code]] * 2])
    ]
    found = volumes(
        pd.DataFrame(rows, columns=["product_id", "product_group", "volume", "pack_size", "unit"])
    )
    assert found["volume"][::3].tolist() == pytest.approx([32, 2000, 64, 6])
    assert found["set_aside_reason"].isna().all()
