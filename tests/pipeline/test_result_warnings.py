"""A reason not to rely on a result is stored once, shown wherever the result is, and goes when it is mended."""

import shutil

import pytest
from manual import blocks
from studies import INPUTS, Study, stores, tradearea

from tradearea import StudyResource

MODELS = """
[models.odd]
utility = "distance"
fixed = {{ distance = 0.2, alpha = 0.1 }}

[models.sound]
utility = "distance"
fixed = {{ distance = -0.3, alpha = 0.1 }}

[mergers.deal]
model = "odd"
parties = {}
"""


def test_a_warning_follows_its_model_until_it_is_mended(tmp_path):
    study = Study.create(tmp_path, INPUTS + MODELS.format(list(stores()["owner"].value_counts().index[:2])))
    # The second run reuses every step.
    for result in (study.run(dagster=True), study.run()):
        marked = [line.split(":")[0] for line in result.out.splitlines() if "RISES WITH DISTANCE" in line]
        assert (
            any(line.startswith("Model odd") for line in marked)
            and "Merger deal" in marked
            and "Model sound" not in marked
        )
        assert "Utility rises with distance in 100.0%" in result.err
    assert study.sql("select kind, name, warning from result_warnings").to_numpy().tolist() == [
        ["model", "odd", "rises_with_distance"]
    ]
    assert list(study.sql(blocks("results", "sql")[0])["merger"]) == ["deal"]
    assert study.value(
        "select count(*) from checks where message like '%distance: do not rely on its screen%'"
    )
    assert "rises with distance" in tradearea("sql", tmp_path, "from flows limit 1").err
    with pytest.warns(UserWarning, match="model odd .*rises with distance"):
        assert len(StudyResource(folder=str(tmp_path)).sql("from flows limit 1")) == 1
    report = (tmp_path / "report.html").read_text()
    assert report.count("Model odd has utility that rises with distance: do not rely on this.") >= 4
    assert "Model sound has" not in report

    study.edit("distance = 0.2", "distance = -0.2")
    result = study.run()
    assert "rises with" not in (result.out + result.err + (tmp_path / "report.html").read_text()).lower()
    assert study.sql("from result_warnings").empty


@pytest.mark.parametrize(
    ("case", "warning", "words"),
    [
        ("positive-distance", "rises_with_distance", "Utility rises with distance"),
        ("far-tracts-flagged", "far_tracts", "108 tracts (485,878 people)"),
        ("no-matched-products", "imputed_prices", "3 of 12 values"),
    ],
)
def test_the_reference_faults(reference, tmp_path, case, warning, words):
    for file in (reference / "cases/faults" / case).iterdir():
        shutil.copyfile(file, tmp_path / file.name)
    study = Study(tmp_path)
    assert words in " ".join(study.run().err.split())
    assert warning in set(study.sql("from result_warnings")["warning"])
