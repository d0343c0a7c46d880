"""What `workspace.yaml` loads: the study named by `TRADEAREA_STUDY`, or the demo."""

import os
from pathlib import Path

from tradearea.orchestration.startup import lasting_imports
from tradearea.study.folder import DEMO_FOLDER, STUDY_FILE

with lasting_imports():
    import dagster as dg

    from tradearea.orchestration.definitions import definitions


def _folder() -> Path:
    if named := os.environ.get("TRADEAREA_STUDY"):
        return Path(named)
    if not (DEMO_FOLDER / STUDY_FILE).exists():
        from tradearea.assets.demos import write_demo

        write_demo(DEMO_FOLDER, "revenue")
    return DEMO_FOLDER


# A study is one op, and a process of its own would only load the libraries again.
defs = dg.Definitions.merge(definitions(_folder()), dg.Definitions(executor=dg.in_process_executor))
