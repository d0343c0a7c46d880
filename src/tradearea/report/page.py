"""Puts the sections, their style and their scripts into one file."""

import base64
import hashlib
from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from tradearea import __version__
from tradearea.errors import counted
from tradearea.report import wording
from tradearea.report.geography import backdrop
from tradearea.report.sections import (
    basket,
    basket_demand,
    bootstrap,
    category_fit,
    category_pricing,
    concentration,
    estimates,
    findings,
    fit,
    household_estimates,
    intervals,
    mergers,
    method,
    price_effects,
    price_regressions,
    prices,
    remedies,
    rivals,
    scenarios,
    set_aside,
    shopping,
    sites,
    store_margins,
    trade_areas,
    validation,
)
from tradearea.report.source import Source

SECTIONS = (
    findings.SECTION,
    mergers.SECTION,
    remedies.SECTION,
    intervals.SECTION,
    scenarios.SECTION,
    sites.SECTION,
    trade_areas.SECTION,
    price_effects.SECTION,
    store_margins.SECTION,
    category_pricing.SECTION,
    price_regressions.SECTION,
    basket_demand.SECTION,
    rivals.SECTION,
    concentration.SECTION,
    estimates.SECTION,
    bootstrap.SECTION,
    fit.SECTION,
    validation.SECTION,
    household_estimates.SECTION,
    category_fit.SECTION,
    basket.SECTION,
    prices.SECTION,
    shopping.SECTION,
    set_aside.SECTION,
    method.SECTION,
)
_STATIC = Path(__file__).with_name("static")
# The scripts become one, which begins and ends with these.
_FIRST, _LAST = ("drawing.js", "map.js", "merger_map.js"), "start.js"


def render(source: Source) -> str:
    templates = _templates(source)
    shown = []
    for section in SECTIONS:
        if source.has(*section.needs):
            body = templates.get_template(f"{section.name}.html").render(section.read(source))
            shown.append((section, Markup(body)))
    style, script = _joined("*.css", ["report.css"], []), _joined("*.js", _FIRST, [_LAST])
    return templates.get_template("page.html").render(
        sections=shown,
        backdrop=backdrop(source),
        style=Markup(style),
        script=Markup(script),
        policy=f"default-src 'none'; style-src {_allowed(style)}; script-src {_allowed(script)}; "
        "base-uri 'none'; form-action 'none'",
    )


def _joined(pattern: str, first: Sequence[str], last: Sequence[str]) -> str:
    between = sorted({file.name for file in _STATIC.glob(pattern)} - {*first, *last})
    return "\n".join((_STATIC / name).read_text("utf-8") for name in (*first, *between, *last))


def _allowed(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def _templates(source: Source) -> Environment:
    templates = Environment(
        loader=PackageLoader("tradearea.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    filters = (wording.number, wording.percent, wording.exact, wording.in_words, wording.period, counted)
    templates.filters.update({function.__name__: function for function in filters})
    templates.filters["without_folders"] = source.without_folders
    templates.globals.update(
        study=source.study,
        result_warnings=source.result_warnings,
        do_not_rely=source.do_not_rely,
        borrowed=source.borrowed,
        verdicts=wording.VERDICTS,
        methods=wording.METHODS,
        version=__version__,
    )
    return templates
