"""Models side by side: which can be compared, and how each was fitted."""

from pathlib import Path

import pytest
from studies import INPUTS, Study, stores

from tradearea.estimation.core.formulas.terms import parse_formula
from tradearea.study.loading import load_study

MODELS = {
    "logit": 'std_errors = "clustered"\ncluster = "owner_of_record"',
    "nested": 'nests = "format"\nstd_errors = "conley"\ncutoff = 8\nstarts = 3',
    "additive": 'error = "additive"',
    "other_stores": "",
}
SETTINGS = 'distance_unit = "km"' + INPUTS
for name, keys in MODELS.items():
    # Every model has as many stores, so counting them cannot tell the groups apart.
    SETTINGS += f"""
[models.{name}]
utility = "distance + log(size) + chain"
fixed = {{ alpha = 0.13 }}
where = "store_id <> '{"S00002" if name == "other_stores" else "S00001"}'"
{keys}
"""


def test_only_models_of_the_same_revenues_and_error_are_compared(tmp_path):
    study = Study.create(tmp_path, SETTINGS, stores=stores().assign(owner_of_record=lambda s: s.index % 5))
    result, report = study.run(), (tmp_path / "report.html").read_text("utf-8")
    found, fits = (study.sql(f"from {table}").set_index("model") for table in ("model_comparison", "fits"))
    groups = found.reset_index().groupby("comparison_group")["model"].agg(sorted).tolist()
    assert groups == [["additive"], ["logit", "nested"], ["other_stores"]]
    for criterion in ("aic", "bic"):
        pair = fits[criterion][["logit", "nested"]]
        assert found[f"{criterion}_above_best"].dropna().to_dict() == pytest.approx(dict(pair - pair.min()))
    cells = study.sql("from estimates_side_by_side").set_index("parameter")
    assert cells.loc["(BIC)", "nested"] == f"{fits.loc['nested', 'bic']:.1f}"
    assert cells.loc["(comparison group)", "additive"] == f"1 ({len(stores()) - 1} stores, additive error)"
    assert study.sql("select model, start from fit_starts").values.tolist() == [
        ["nested", j] for j in (1, 2, 3)
    ]

    assert "not comparable" in result.out
    assert "Only models in the same group can be compared" in report
    assert "3 starting points" in report
    for words in ("Conley, cutoff 8 km", "clustered by owner_of_record (5 clusters)"):
        assert words in result.out
        assert words in report
    assert "only 5 clusters" in result.err
    assert "only 5 clusters" in report


def test_the_five_specifications_have_the_terms_of_the_paper():
    study = load_study(Path(__file__).parents[2] / "examples/five-specifications")
    # Table 5 and C.1 print this many utility terms for each. The chain's effect and its slope are two more.
    assert [len(parse_formula(model.utility)) - 2 for model in study.models.values()] == [28, 28, 18, 20, 16]
