from tradearea.report.source import Row, Section, Source


def findings(source: Source) -> list[Row]:
    return []


SECTION = Section("basket", "", ("basket",), lambda source: {})
