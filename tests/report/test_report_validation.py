"""The report's validation section."""

from studies import BASELINE, INPUTS, Study

VALIDATED = "validation = { folds = 2 }\n"
POOR = '[models.poor]\nutility = "distance"\nmax_iterations = 1\n'


def test_the_report_names_the_winner_whichever_it_is(tmp_path, opened):
    study = Study.create(tmp_path, INPUTS + BASELINE + VALIDATED + POOR + VALIDATED)
    assert "model in fold 1, model in fold 2" in study.run().err
    scores = study.sql("from validation_scores where fold is null").set_index(["model", "method"])["r2"]
    assert study.value("select count(*) from validation_predictions") == 4 * study.value(
        "select sum(n_stores) from fits"
    )
    good, poor = opened(study).locator("#validation article").all()
    assert f"The model predicted held-out stores best, with an R² of {scores['baseline', 'model']:.3f}" in (
        good.inner_text()
    )
    assert "did not converge" not in good.inner_text()
    winner = {"huff": "The Huff model", "boosted_trees": "Boosted trees"}[scores["poor"].idxmax()]
    assert f"{winner} predicted held-out stores best, with an R² of {scores['poor'].max():.3f}" in (
        poor.inner_text()
    )
    assert "The model also came behind" in poor.inner_text()
    assert "The model did not converge in folds 1 and 2" in poor.inner_text()
    assert good.locator("canvas").is_visible()
