"""Each bootstrap's standard errors and intervals, beside the fit's own errors."""

from typing import Any

from tradearea.report.source import Part, Section, Source
from tradearea.report.wording import BLANK


def _read(source: Source) -> dict[str, Any]:
    names = [name for name, model in source.study.revenue_models.items() if model.bootstrap]
    return {"models": [_model(source, name) for name in names], "figure": _figure}


def _model(source: Source, name: str) -> dict[str, Any]:
    faults = source.rows(
        "select message from checks where step = ? and message is not null order by name",
        f"models/{name}/bootstrap",
    )
    return source.row("from bootstraps join fits using (model) where model = ?", name) | {
        "parameters": source.rows(
            "select b.*, e.std_error as own_error from bootstrap_estimates as b "
            "join estimates as e using (model, parameter) where model = ? order by b.position",
            name,
        ),
        "warnings": [row["message"].removeprefix(f"[models.{name}] ") for row in faults],
    }


def _figure(value: float | None) -> str:
    """Four digits, as in the table of estimates."""
    return BLANK if value is None else f"{value:#.4g}".removesuffix(".").replace("-", "\N{MINUS SIGN}")


SECTION = Section(
    "bootstrap", "Bootstrap", ("bootstraps", "bootstrap_estimates", "estimates", "fits"), _read, Part.EVIDENCE
)
