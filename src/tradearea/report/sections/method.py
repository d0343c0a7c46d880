"""How the figures were made, and from which files."""

from typing import Any

from tradearea.report.source import Section, Source


def _read(source: Source) -> dict[str, Any]:
    files = source.rows("from input_files order by input, file") if source.has("input_files") else []
    return {"files": files}


SECTION = Section("method", "Method and sources", (), _read)
