"""The size of the study's data."""

from collections.abc import Iterator

from tradearea.errors import counted
from tradearea.report.source import Part, Source
from tradearea.report.summary import Summary, Text
from tradearea.report.wording import in_words


def summaries(source: Source) -> Iterator[Summary]:
    study = source.study
    sizes = [
        counted(source.value(f"select count(distinct {noun}_id) from {noun}s"), noun)
        for noun in ("store", "tract", "household", "product")
        if source.has(f"{noun}s")
    ]
    if source.has("purchases"):
        sizes.append(counted(source.value("select count(*) from purchases"), "purchase line"))
    is_bare = not (study.models or study.price_indices or study.price_regressions or study.mergers)
    nothing = is_bare and "This study has no model, so there is nothing yet to say about competition."
    if not study.revenue_models:
        found = [Text(nothing, style="lead"), Text(sizes and f"The data has {in_words(sizes)}.")]
        yield Summary("The data", Part.SOURCES, found)
