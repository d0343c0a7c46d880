"""What `tradearea check` prints."""

from pathlib import Path

from tradearea.assets.dry_run import dry_run
from tradearea.cli.console import fail, say, warn
from tradearea.cli.results import print_blocks
from tradearea.errors import counted, listing
from tradearea.study.folder import as_typed
from tradearea.study.loading import load_study
from tradearea.warehouse.steps import Listener


def check_study(folder: Path) -> bool:
    """Returns False if a fault would stop a run."""
    found = dry_run(load_study(folder), Listener())
    for summary in found.summaries:
        print(f"\n{summary.title}")
        print_blocks((*summary.findings, *summary.details), {})
    print(flush=True)
    for message in found.warnings:
        warn(message.replace(" See the table set_aside.", ""))
    for message in found.faults:
        fail(message)
    if found.faults:
        later = f" Until they are mended, {listing(found.waiting)} cannot be checked." * bool(found.waiting)
        say(f"{counted(len(found.faults), 'fault')} would stop a run.{later}")
    else:
        print(f"No fault was found, and nothing was fitted. Next:  tradearea run {as_typed(folder)}")
    return not found.faults
