"""The report, as the last step of a run."""

from collections.abc import Sequence

from tradearea.report.page import render
from tradearea.report.source import Source
from tradearea.study.folder import REPORT_FILE
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Step
from tradearea.warehouse.tables import Tables


def report_step(study: Study, steps: Sequence[Step]) -> Step:
    def write(tables: Tables) -> dict[str, int]:
        page = render(Source.of(tables.db, study)).encode()
        return {"bytes": (tables.scratch / REPORT_FILE).write_bytes(page)}

    return Step(
        "report",
        "published",
        f"{REPORT_FILE}: the findings, maps and tables in one file that opens with no network.",
        write,
        outputs=(),
        needs=tuple(step.name for step in steps),
        settings=study,
        files=(REPORT_FILE,),
    )
