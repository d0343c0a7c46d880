"""What the findings and the merger section both say of each merger."""

from tradearea.report.geography import UNNAMED_REGIONS
from tradearea.report.source import Row, Source
from tradearea.report.wording import VERDICTS, exact
from tradearea.study.merger import Merger

SCREEN_TABLES = ("mergers", "merger_tracts", "merger_stores", "merger_regions", "merger_parties")
_TRACT_TOTALS = (
    "n_tracts",
    "population",
    "n_presumed",
    "population_presumed",
    "n_scrutiny",
    "population_scrutiny",
)
_GUIDELINES = {
    "us-2023": "the thresholds of the 2023 US Merger Guidelines",
    "us-2010": "the thresholds of the 2010 US Horizontal Merger Guidelines",
    "custom": "the study's own thresholds",
}


def screens(source: Source) -> list[Row]:
    """Each row of `mergers`, in the study file's order, with its totals and its thresholds in words."""
    return [_screen(source, name) for name in source.study.screens]


def _screen(source: Source, name: str) -> Row:
    merger = source.row("from mergers where merger = ?", name)
    regions = source.rows(
        "from merger_regions where merger = ? "
        "order by population_presumed + population_scrutiny desc, population desc, region",
        name,
    )
    by_party = source.rows(
        "from merger_parties where merger = ? order by list_position(?, owner)", name, merger["parties"]
    )
    tests = tests_of(merger, "spending at stores")
    return merger | {
        "tracts": {key: sum(row[key] for row in regions) for key in _TRACT_TOTALS},
        "stores": {
            key: sum(row[key] for row in by_party) for key in ("n_stores", "n_presumed", "n_scrutiny")
        },
        "regions": regions if any(row["region"] not in UNNAMED_REGIONS for row in regions) else [],
        "by_party": by_party,
        "standard": standard_of(source.study.mergers[name]),
        "tests": tests,
        "screens_tracts": any(tests.values()),
        # The verdicts that these thresholds can give, the most serious first.
        "verdicts": {
            verdict: label
            for verdict, label in VERDICTS.items()
            if verdict not in tests or tests[verdict] or merger[f"{verdict}_guppi"] is not None
        },
    }


def standard_of(merger: Merger) -> str:
    amended = merger.guidelines != "custom" and merger.thresholds.model_dump(exclude_none=True)
    return _GUIDELINES[merger.guidelines] + (", as amended by this study" if amended else "")


def tests_of(limits: Row, whole: str) -> dict[str, str | None]:
    """By verdict, its test of concentration in words. Shares are shares of `whole`."""
    return {"presumed": _presumed(limits, whole), "scrutiny": _scrutiny(limits)}


def _rise(limit: float | None) -> str:
    return f"the HHI rises by more than {exact(limit)} points" if limit else "the HHI rises"


def _presumed(merger: Row, whole: str) -> str | None:
    hhi, delta, share = (merger[f"presumed_{key}"] for key in ("hhi", "delta", "share"))
    levels = [] if hhi is None else [f"it ends above {exact(hhi)}"]
    if share is not None:
        levels.append(f"the parties together have more than {exact(100 * share)}% of {whole}")
    if not levels:
        return None if delta is None else _rise(delta)
    return f"{_rise(delta)} and {'either ' * (len(levels) > 1)}{' or '.join(levels)}"


def _scrutiny(merger: Row) -> str | None:
    hhi, delta = merger["scrutiny_hhi"], merger["scrutiny_delta"]
    if hhi is None:
        return None if delta is None else _rise(delta)
    return f"{_rise(delta)} and it ends at {exact(hhi)} or above"
