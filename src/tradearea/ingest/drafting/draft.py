"""Puts a drafted study file together."""

from dataclasses import dataclass, field
from importlib.resources import files as resources
from pathlib import Path

from tradearea.errors import listing
from tradearea.ingest.drafting.inputs import DraftInput, draft_input
from tradearea.ingest.drafting.models import revenue_sections
from tradearea.ingest.drafting.sections import Section, comment
from tradearea.ingest.drafting.survey import DataFile, survey
from tradearea.study.inputs import INPUTS

CHAINS_FILE = "chains.csv"
_HEAD = """\
# Drafted by  tradearea init  from the files in this folder. Read each GUESS and settle each TO DO, then:
#   tradearea check .
#   tradearea run .
distance_unit = "mi"              # or "km\""""
_MERGER = """\
# To screen a merger, name two owners.  tradearea check  lists the largest.
# [mergers.deal]
# parties = ["First owner", "Second owner"]"""


@dataclass
class DraftStudy:
    text: str
    # Empty if no file was recognised, and `text` is the template.
    sections: list[Section] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # The lists that `CHAINS_FILE` is still to be made from, each with its column of names.
    unlabelled: list[tuple[str, str]] = field(default_factory=list)


def draft_study(folder: Path) -> DraftStudy:
    files, unused = survey(folder)
    by_role = {name: [file for file in files if file.role == name] for name in INPUTS}
    inputs = {name: draft_input(name, found) for name, found in by_role.items() if found}
    for name in list(inputs):
        needs = ("stores", "tracts") if name == "distances" else INPUTS[name].needs
        if lacking := [other for other in needs if other not in inputs]:
            labels = listing(file.label for file in inputs.pop(name).files)
            unused.append(
                f"{labels} is not used: it seems to hold {name}, which need a file of {' and of '.join(lacking)}."
            )
    if not inputs:
        unused += [
            f"{file.label} is not used: it names chains, and no stores were found."
            for file in files
            if file.role == "chains"
        ]
        return DraftStudy(
            resources("tradearea.study").joinpath("template.toml").read_text("utf-8"), [], unused
        )
    draft = DraftStudy("")
    chains = _take_chains(
        draft, inputs.get("stores"), [file for file in files if file.role == "chains"], unused
    )
    models = _models(inputs, chains)
    draft.sections = [section for each in inputs.values() for section in (each.section, *each.joins)] + models
    unused += [sentence for each in inputs.values() for sentence in each.unused]
    draft.warnings = unused + [f"{s.heading} {question}" for s in draft.sections for question in s.questions]
    has_model = any(section.heading.startswith("[models") for section in models)
    parts = [
        _HEAD,
        *(section.text() for section in draft.sections),
        _MERGER * has_model,
        "\n".join(map(comment, unused)),
    ]
    draft.text = "\n\n".join(filter(None, parts)) + "\n"
    return draft


def _take_chains(
    draft: DraftStudy, stores: DraftInput | None, found: list[DataFile], unused: list[str]
) -> DataFile | None:
    """Returns the file of chains that the stores take, unless it is still to be made."""
    taken = min(found, key=lambda file: file.label != CHAINS_FILE, default=None) if stores else None
    unused += [
        f"{file.label} is not used: it names chains, and a study takes one such file, with its stores."
        for file in found
        if file is not taken
    ]
    if stores and taken:
        stores.section.guess("chains", taken.label, "this file gives each store name its chain.")
    elif (
        stores
        and "name" in stores.columns
        and "chain" not in stores.files[0].matches("stores").keys() | stores.columns.keys()
    ):
        header = stores.files[0].matches("stores")["name"][0]
        draft.unlabelled = [(file.label, header) for file in stores.files]
        stores.section.guess(
            "chains", CHAINS_FILE, f"the list has no chains, so this file proposes them from {header}."
        )
    return taken


def _models(inputs: dict[str, DraftInput], chains: DataFile | None) -> list[Section]:
    sections = []
    has_places = {"stores", "tracts"} <= inputs.keys()
    # Beside a panel, tracts may be there only to place its households.
    is_panel = not {"purchases", "scanner", "trips"}.isdisjoint(inputs)
    if has_places and (not is_panel or "income" in inputs["tracts"].columns):
        sections += revenue_sections(inputs["stores"], inputs["tracts"], chains)
    elif len(inputs) == 1 and (name := next(iter(inputs))) in ("stores", "tracts"):
        other = "tracts, with their population" if name == "stores" else "stores"
        inputs[name].section.questions.append(f"a model also needs {other}, and no such file was recognised.")
    for lines, name, method in (("purchases", "main", "two_stage"), ("scanner", "scanner", "scanner")):
        if lines in inputs and "products" in inputs:
            sections.append(Section(f"[price_indices.{name}]"))
            sections[-1].guess(
                "method", method, f"the {lines} and products files allow a price index for each chain."
            )
        elif lines in inputs:
            inputs[lines].section.questions.append(
                "a price index also needs a file of products, and none was recognised."
            )
    if "trips" in inputs and not sections:
        inputs["trips"].section.questions.append(
            "add a model of store choice. For one to copy:  tradearea demo DIR --study panel"
        )
    return sections
