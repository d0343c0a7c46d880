"""Puts the sections, their style and their scripts into one file."""

import base64
import hashlib
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from tradearea import __version__, subjects
from tradearea.errors import counted
from tradearea.report import wording
from tradearea.report.base_map.backdrop import start_backdrop
from tradearea.report.frame import FINDINGS, METHOD
from tradearea.report.source import Source
from tradearea.report.stores import store_labels
from tradearea.report.summary import Bold
from tradearea.subjects import SUBJECTS

_FOLDERS = [
    *(Path(__file__).with_name(name) for name in ("static", "templates")),
    *(subject.folder / "report" for subject in SUBJECTS),
]
# The scripts become one, which begins and ends with these.
_FIRST, _LAST = ("drawing.js", "base_map.js", "map.js", "merger_map.js"), "start.js"
# Users' text is escaped, so only the macro for a map writes this.
_MAP = '<canvas class="map-canvas"'


def render(source: Source) -> str:
    with ThreadPoolExecutor(1) as pool:
        if source.has("store_fit"):
            # Such a report has a map, so work on it goes on beside the sections.
            return _page(source, start_backdrop(source, pool))
        return _page(source, lambda: start_backdrop(source, pool)())


def _page(source: Source, backdrop: Callable[[], dict[str, Any]]) -> str:
    sections = [
        FINDINGS,
        *(each for module in subjects.modules("report") for each in module.SECTIONS),
        METHOD,
    ]
    templates = _templates(source)
    # The models that a section's figures rest on, which its template reports as it is rendered.
    models: list[str] = []
    templates.globals["rests_on"] = lambda model: models.append(model) or ""  # type: ignore[func-returns-value]
    shown = []
    for section in sorted(sections, key=lambda section: section.part):
        if source.has(*section.needs) and (variables := section.read(source)) is not None:
            models.clear()
            body = templates.get_template(f"{section.name}.html").render(variables)
            # The findings open with the same, at length.
            shown.append((section, Markup(body), [] if section is FINDINGS else list(dict.fromkeys(models))))
    style, script = _joined("*.css", ["report.css"], []), _joined("*.js", _FIRST, [_LAST])
    return templates.get_template("page.html").render(
        sections=shown,
        backdrop=backdrop() if any(_MAP in body for _, body, _ in shown) else None,
        style=Markup(style),
        script=Markup(script),
        policy=f"default-src 'none'; style-src {_allowed(style)}; script-src {_allowed(script)}; "
        "base-uri 'none'; form-action 'none'",
    )


def _joined(pattern: str, first: Sequence[str], last: Sequence[str]) -> str:
    files = {file.name: file for folder in _FOLDERS for file in folder.glob(pattern)}
    between = sorted(files.keys() - {*first, *last})
    return "\n".join(files[name].read_text("utf-8") for name in (*first, *between, *last))


def _allowed(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def _templates(source: Source) -> Environment:
    templates = Environment(
        loader=FileSystemLoader(_FOLDERS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    filters = (
        wording.number,
        wording.percent,
        wording.exact,
        wording.in_words,
        wording.period,
        wording.signed,
        counted,
    )
    templates.filters.update({function.__name__: function for function in filters})
    templates.tests["bold"] = lambda part: isinstance(part, Bold)
    templates.filters["without_folders"] = source.without_folders
    templates.globals.update(
        study=source.study,
        has=source.has,
        subjects=[subject.name for subject in SUBJECTS],
        result_warnings=source.result_warnings,
        do_not_rely=source.do_not_rely,
        borrowed=source.borrowed,
        assumed_sizes=source.assumed_sizes,
        store_labels=store_labels(source),
        verdicts=wording.VERDICTS,
        methods=wording.METHODS,
        version=__version__,
    )
    return templates
