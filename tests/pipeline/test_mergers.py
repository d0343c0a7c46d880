"""Competition tables and mergers, through the study file."""

import numpy as np
import pytest
from studies import BASELINE, INPUTS, Study, stores, tracts

import tradearea

NO_CLUBS = """
[models.no_clubs]
utility = "distance + log(size) + chain"
where = "format <> 'club'"
"""
DEAL = """
[competition]
price_sensitivity = -0.2

[mergers.deal]
model = "baseline"
parties = ["alder", "Birch", "Granary"]
guidelines = "us-2010"
compare_with = "no_clubs"
"""


@pytest.fixture(scope="module")
def merged(tmp_path_factory):
    study = Study.create(tmp_path_factory.mktemp("merged"), INPUTS + BASELINE + NO_CLUBS + DEAL)
    assert "Alder + Birch + Granary" in study.run().out
    return study


@pytest.mark.parametrize(
    ("table", "key"),
    [
        ("store", "from_store"),
        ("chain", "from_chain"),
        ("owner", "from_owner"),
        ("region", "level, from_region, from_name"),
    ],
)
def test_diversion_sums_to_one(merged, table, key):
    sums = merged.sql(
        f"select sum(diversion), sum(price_diversion) from {table}_diversion group by model, {key}"
    )
    assert len(sums) > 10
    np.testing.assert_allclose(sums, 1, rtol=1e-9)


def test_two_models_are_cross_tabulated(merged):
    narrow = tradearea.fit(
        stores().query("not club"), tracts(), utility="distance + log(size) + chain", radius=10
    )
    other = narrow.merger(["Alder", "Birch"], guidelines="us-2010")
    for unit, key in (("tracts", "tract_id"), ("stores", "store_id")):
        both = merged.sql(f"from merger_{unit}").merge(getattr(other, unit), on=key, how="outer")
        expected = both[["verdict_x", "verdict_y"]].fillna("absent").value_counts().to_dict()
        found = merged.sql(f"from merger_comparison where unit = '{unit}'").set_index(
            ["verdict", "other_verdict"]
        )
        assert found["n"].to_dict() == expected


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            '"Birch"',
            '"Brich"',
            '[mergers.deal] The party "Brich" owns no store in the model. Did you mean "Birch"?',
        ),
        ('model = "baseline"', 'model = "basline"', 'Did you mean "baseline"?'),
        ('model = "baseline"', "", "must name its model"),
        ("us-2010", "us-2020", "us-2023"),
        ('guidelines = "us-2010"', "margin = 30", "less than 1"),
    ],
)
def test_mistakes_in_a_merger_are_explained(merged, tmp_path, old, new, words):
    study = merged.copy(tmp_path / "study")
    study.edit(old, new)
    assert words in study.run(expect=2).err


def test_income_hidden_in_a_computed_column_gets_a_warning(study):
    study.edit(
        'path = "tracts.csv"', 'path = "tracts.csv"\ncompute = { k = "income / 1000", wealth = "ln(k)" }'
    )
    study.edit('outside = "log(income)', 'outside = "wealth')
    assert "wealth is computed from income" in study.run().err
