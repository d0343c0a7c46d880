"""A study that borrows another's fit."""

import pytest
from numpy.testing import assert_allclose
from studies import INPUTS, Study, stores, tracts, tradearea

from tradearea import InputError, borrow
from tradearea.orchestration.watching import input_stamps
from tradearea.study.loading import load_study
from tradearea.warehouse.freshness import is_current

BORROWING = """
[models.there]
parameters = { study = "../study", model = "baseline" }
"""
PREDICTED = "select predicted from store_fit order by store_id"


def test_a_study_follows_its_lender_and_says_so(study, tmp_path):
    in_km = 'distance_unit = "km"\n' + INPUTS.replace("radius = 10", "radius = 16.09344")
    parties = stores()["owner"].value_counts().index[:2].tolist()
    other = Study.create(tmp_path / "other", f"{in_km}{BORROWING}[mergers.deal]\nparties = {parties}")
    result, source = other.run(), "model baseline of the study study"
    assert_allclose(other.sql(PREDICTED), study.sql(PREDICTED), rtol=1e-9)
    assert other.value("select r2 from fits") == pytest.approx(study.value("select r2 from fits"))
    assert other.value("select count(*) from store_fit where in_objective") == 0
    assert other.value("select passed from checks where name = 'same_choice_sets'")
    for table in ("fits", "estimates", "mergers"):
        assert other.sql(f"select distinct borrowed_from from {table}").to_numpy().tolist() == [[source]]
    report = (other.folder / "report.html").read_text()
    for output in (result.out, result.err, report, tradearea("history", other.folder).out):
        assert f"from {source}" in output
    assert "compared stores" in report
    assert str(study.folder) not in report

    loaded = load_study(other.folder)
    stamps = input_stamps(loaded)
    assert is_current(loaded)
    study.edit('nests = "format"', "")
    study.run()
    assert not is_current(loaded)
    assert input_stamps(loaded) != stamps
    other.run()
    assert_allclose(other.sql(PREDICTED), study.sql(PREDICTED), rtol=1e-9)
    assert f"{source} changed" in tradearea("history", other.folder).out


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_python_borrows_from_a_study(built):
    fit = borrow(stores(), tracts(), {"study": built.folder})
    assert_allclose(fit.predict(), built.sql(PREDICTED)["predicted"], rtol=1e-9)
    with pytest.raises(InputError, match='Did you mean "baseline"'):
        borrow(stores(), tracts(), {"study": built.folder, "model": "basline"})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('parameters = { study = "." }', "borrows from this study itself"),
        ('parameters = { studdy = "../a" }', 'Did you mean "study"'),
        ('parameters = "egk-2019"\nintervals = {}', "covariance, which was not published"),
        ('parameters = "egk-2019"\nfixed = { alpha = 0.1 }', "fixed cannot be set"),
        ('utility = "distance"\nincome_deflator = 1.2', "only with borrowed parameters"),
        ("", 'Without revenues, set  parameters = "egk-2019"'),
    ],
)
def test_faults_in_the_study_file(tmp_path, keys, message):
    Study(tmp_path).set(f"{INPUTS}[models.m]\n{keys}")
    with pytest.raises(InputError, match=message):
        load_study(tmp_path)
