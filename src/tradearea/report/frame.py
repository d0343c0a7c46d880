"""The sections that open and close every report."""

from typing import Any

from tradearea.report.source import Part, Section, Source
from tradearea.report.summary import summaries


def _findings(source: Source) -> dict[str, Any]:
    # Borrowed parameters head the findings.
    query = (
        "select distinct message from checks where not passed and name <> 'estimated_here' order by message"
    )
    return {"summaries": summaries(source), "warnings": [row["message"] for row in source.rows(query)]}


def _method(source: Source) -> dict[str, Any]:
    return {
        "files": source.rows("from input_files order by input, file") if source.has("input_files") else []
    }


FINDINGS = Section("findings", "Findings", (), _findings, Part.ANSWER)
METHOD = Section("method", "Method and sources", (), _method, Part.SOURCES)
