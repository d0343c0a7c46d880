"""Each merger's store-centred areas, in words."""

from tradearea.assets.mergers.results import standard_of, tests_of
from tradearea.competition.guidelines import thresholds_of
from tradearea.errors import counted
from tradearea.report.geography import UNNAMED_REGIONS
from tradearea.report.source import Row, Source
from tradearea.report.summary import Block, Bold, Table, Text
from tradearea.report.wording import VERDICTS, exact, in_words
from tradearea.study.areas import AreaRule
from tradearea.study.merger import Merger

_AREAS = """
from merger_areas where merger = ?
order by list_position(['presumed', 'scrutiny', 'no_concern'], verdict), delta desc, store_id
"""
_REGIONS = """
select region, count(*) as n from merger_areas where merger = ? and verdict <> 'no_concern'
group by region order by n desc, region
"""
SHARES = {"revenue": "revenue", "size": "floor space", "stores": "the number of stores"}
_UNITS = {"mi": "miles", "km": "km", "minutes": "minutes' drive"}
_NAMED = 5


def reach_in_words(rule: AreaRule, unit: str) -> str:
    if isinstance(rule.radius, dict):
        each = in_words(
            f"{exact(radius)} {_UNITS[unit]} for {value}" for value, radius in rule.radius.items()
        )
        return f"a distance that depends on its {rule.by} ({each})"
    if rule.sales is None:
        return f"{exact(rule.radius or 0)} {'mile' if (rule.radius, unit) == (1, 'mi') else _UNITS[unit]}"
    times = f"{exact(rule.times)} times " * (rule.times != 1)
    reach = "drive time" if unit == "minutes" else "distance"
    return f"{times}the {reach} that holds {exact(100 * rule.sales)}% of its sales"


def area_tests(merger: Merger) -> dict[str, str]:
    """By verdict, what earns it."""
    limits, found = thresholds_of(merger).model_dump(), {}
    for verdict, test in tests_of(limits, "the area").items():
        owners = limits[f"{verdict}_owners"]
        few = owners and f"the area loses an owner and is left with {owners} or fewer"
        if test or few:
            found[verdict] = "; or if ".join(filter(None, [test, few]))
    return found


def area_rows(source: Source, name: str) -> list[Row]:
    return source.rows(_AREAS, name)


def flagged_regions(source: Source, name: str) -> str:
    regions = [row for row in source.rows(_REGIONS, name) if row["region"] not in UNNAMED_REGIONS]
    places = in_words(
        f"{'region ' * r['region'].isdigit()}{r['region']} ({r['n']:,})" for r in regions[:_NAMED]
    )
    return (
        f" The flagged areas are {'most numerous ' * (len(regions) > _NAMED)}in {places}." if regions else ""
    )


def area_findings(source: Source, name: str, lead: bool) -> list[Block]:
    merger, rows = source.study.mergers[name], area_rows(source, name)
    assert merger.areas
    flagged = [row for row in rows if row["verdict"] != "no_concern"]
    presumed = sum(row["verdict"] == "presumed" for row in rows)
    said = Text(
        f"Under {standard_of(merger)}, the screen flags " if lead else Bold("Round each store."),
        not lead and " The screen flags ",
        Bold(f"{f'{len(flagged):,}' if flagged else 'none'} of the {counted(len(rows), 'area')}"),
        " drawn round the parties' stores",
        flagged and "scrutiny" in area_tests(merger) and f", {presumed:,} of them as presumed",
        f". An area holds the market's stores within {reach_in_words(merger.areas, source.study.area_unit(merger))}, "
        f"and shares are of {SHARES[merger.areas.shares]}",
        merger.areas.weights == "distance" and ", weighted by nearness",
        f". The parties meet in {counted(sum(row['overlap'] for row in rows), 'area')}.",
        flagged_regions(source, name),
        style="lead" if lead else "",
    )
    return [said]


def area_verdicts(source: Source, name: str) -> Table:
    rows = [
        {
            "verdict": VERDICTS[verdict],
            "n": source.value(
                "select count(*) from merger_areas where merger = ? and verdict = ?", name, verdict
            ),
            "test": f"{'Otherwise, if' if position else 'If'} {test}.",
        }
        for position, (verdict, test) in enumerate(area_tests(source.study.mergers[name]).items())
    ]
    return Table(rows, {"Verdict": "{verdict}", "Areas": "{n:,}", "Test": "{test}"}, ["Verdict", "Test"])


def area_table(rows: list[Row], unit: str) -> Table:
    """The areas in which the parties meet, the most serious first."""
    rows = [row | {"verdict": VERDICTS[row["verdict"]]} for row in rows if row["overlap"]]
    text = {"Store": "{store_id}", "Party": "{owner}"}
    text |= {"Chain": "{chain}"} if any(row["chain"] != row["owner"] for row in rows) else {}
    text |= {"Region": "{region}"} if any(row["region"] not in UNNAMED_REGIONS for row in rows) else {}
    text |= {"Verdict": "{verdict}"}
    figures = {f"Reach ({unit})": "{radius:,.1f}"} if len({row["radius"] for row in rows}) > 1 else {}
    figures |= {"Owners": "{owners_before} to {owners_after}", "HHI after": "{hhi_after:,.0f}"}
    figures |= {"Change": "{delta:,.0f}", "Merged share": "{merged_share:.1%}"}
    if any(row["monopolist_gain"] is not None for row in rows):
        figures["Monopolist's gain"] = "{monopolist_gain:+.1%}"
        figures |= {
            "Its best rise": "{monopolist_rise:z.0%}",
            f"Least reach ({unit})": "{smallest_reach:,.1f}",
        }
    return Table(rows, text | figures, list(text), "merger_areas", printed=10, locate=("Store", "store_id"))
