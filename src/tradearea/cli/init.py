"""What `tradearea init` writes and prints."""

from pathlib import Path

from tradearea.cli.chains import print_proposal
from tradearea.cli.console import print_table, warn
from tradearea.errors import InputError, counted, listing
from tradearea.ingest.chains.proposal import write_chains
from tradearea.ingest.drafting.draft import CHAINS_FILE, draft_study
from tradearea.study.folder import STUDY_FILE, as_typed, study_folder, write_new_study


def _paths(path: object) -> str:
    return listing(path) if isinstance(path, list) else str(path)


def start_study(typed: Path) -> None:
    folder = study_folder(typed)
    draft = draft_study(folder)
    write_new_study(folder, {STUDY_FILE: draft.text})
    if not draft.sections:
        (folder / "data").mkdir(exist_ok=True)
        print(
            f"Wrote {typed / STUDY_FILE}. Point it at your stores and tracts, then:  tradearea run {as_typed(typed)}"
        )
    else:
        rows = [(each.heading, _paths(each.keys["path"])) for each in draft.sections if "path" in each.keys]
        rows += [
            (each.heading, next(iter(each.guesses.values()))[0])
            for each in draft.sections
            if "path" not in each.keys
        ]
        print_table(["Section", "From"], rows, [False, False])
        for file, column in draft.unlabelled:
            print()
            try:
                print_proposal(write_chains(folder / file, column, folder / CHAINS_FILE), typed / CHAINS_FILE)
            except InputError as error:
                warn(str(error))
        print(
            f"\nWrote {typed / STUDY_FILE}, with {counted(draft.text.count('# GUESS:'), 'line')} marked GUESS. "
            f"Read them, then:  tradearea check {as_typed(typed)}",
            flush=True,
        )
    for warning in draft.warnings:
        warn(warning)
