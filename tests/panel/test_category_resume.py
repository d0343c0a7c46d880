"""A multi-category fit whose run is interrupted, during the fit and then after it."""

from unittest.mock import patch

from numpy.testing import assert_array_equal
from studies import Study

from tradearea.assets.multi_category.demo import category_files
from tradearea.estimation.multi_category import model as multi_category_values
from tradearea.estimation.multi_category.estimate import fit
from tradearea.estimation.multi_category.moments import Moments
from tradearea.estimation.multi_category.simulation.panel import simulate_category_panel
from tradearea.study.folder import write_new_study


def test_an_interrupted_fit_resumes_and_ends_where_it_would_have(tmp_path):
    """Two steps a stage, so it does not converge, which every output must say."""
    panel = simulate_category_panel(households=300, weeks=5, nearest=4, categories=4, chains=2)
    write_new_study(tmp_path, category_files(panel))
    study = Study(tmp_path)
    study.edit("draws = 5", "draws = 1\nmax_iterations = 2\nindividual_prices = true\n")
    study.edit('base_chain = "Alder"', 'base_chain = "Alder"\nby_household = true')
    study.set(study.settings().partition("[mergers")[0])
    linearise, calls = Moments.linearise, []

    def interrupted_once(*arguments):
        calls.append(None)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return linearise(*arguments)

    with (
        patch.object(Moments, "linearise", interrupted_once),
        patch.object(multi_category_values, "fit", wraps=fit) as spy,
        patch("tradearea.assets.multi_category.steps.category_pricing_steps", return_value=[]),
    ):
        study.run(expect=130)
        assert not study.warehouse.exists()
        with patch("tradearea.assets.multi_category.fit.goodness", side_effect=KeyboardInterrupt):
            study.run(expect=130)
        result = study.run()
        in_all_runs = len(calls)
        whole = fit(*spy.call_args.args, **spy.call_args.kwargs | {"checkpoint": None, "progress": None})
    # Only the call that was interrupted is made twice.
    assert in_all_runs <= len(calls) - in_all_runs + 1
    assert_array_equal(study.sql("from estimates order by position")["estimate"], whole.values)
    assert len(list(tmp_path.rglob("*.sqlite"))) == 1
    assert "DID NOT CONVERGE" in result.out
    assert "Model shoppers did not converge" in (tmp_path / "report.html").read_text("utf-8")
    assert study.value("select count(*) from estimate_history") == len(whole.values)
