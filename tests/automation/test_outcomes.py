import dagster as dg
from studies import INPUTS, Study, stores

from tradearea.orchestration.definitions import definitions
from tradearea.orchestration.names import JOB
from tradearea.orchestration.outcomes import Outcomes


def test_each_run_is_told_once_with_its_warnings_or_its_error(tmp_path):
    holed = stores()
    holed.loc[3, "lat"] = None
    study = Study.create(tmp_path, INPUTS, stores=holed)
    job = definitions(study.folder).resolve_job_def(JOB)
    with dg.DagsterInstance.ephemeral() as instance:
        outcomes = Outcomes(instance)
        job.execute_in_process(instance=instance)
        (tmp_path / "tracts.csv").unlink()
        job.execute_in_process(instance=instance, raise_on_error=False)
        success, failure = outcomes.news()
        assert "succeeded.\nWarning: " in success
        assert "1 store set aside" in success
        assert 'failed: tradearea.toml: no data file matches  path = "tracts.csv"' in failure
        assert outcomes.news() == Outcomes(instance).news() == []
