"""Each merger's screen and remedy, and how sure the figures are."""

from collections.abc import Iterator
from typing import Any

from tradearea.assets.mergers.answers import answers, deal_in_words
from tradearea.assets.mergers.area_summary import area_findings, area_rows, area_table, area_verdicts
from tradearea.assets.mergers.price_summary import prices
from tradearea.assets.mergers.remedy_summary import remedy
from tradearea.assets.mergers.results import screens
from tradearea.assets.mergers.sensitivity_summary import dependence, sensitivity
from tradearea.errors import counted
from tradearea.report.source import Part, Row, Source
from tradearea.report.stores import store_label
from tradearea.report.summary import Block, Bold, Summary, Table, Text, filled
from tradearea.report.wording import exact, in_words, number, percent

_NAMED = 5
_TOP_STORES = f"""
from merger_stores where merger = ? and verdict <> 'no_concern' order by diversion desc, store_id limit {_NAMED}
"""
_UNSCREENED = """
select count(distinct store_id) from stg_stores
where list_contains(?, owner) and store_id not in (select store_id from merger_stores where merger = ?)
"""
_OTHER_MODEL = """
select coalesce(sum(n), 0) as flagged, coalesce(sum(n) filter (other_verdict = 'presumed'), 0) as presumed
from merger_comparison where merger = ? and unit = ? and other_verdict in ('presumed', 'scrutiny')
"""
_CHANGED = """
select coalesce(sum(n), 0) from merger_comparison
where merger = ? and unit = 'stores'
    and replace(verdict, 'absent', 'no_concern') <> replace(other_verdict, 'absent', 'no_concern')
"""
_ENDS = "{diversion_lower:.1%} to {diversion_upper:.1%}"
_DIVERSION = """
select from_LEVEL as source, to_LEVEL as target, d.*
from LEVEL_diversion_intervals as d join LEVEL_elasticities as e on e.model = d.model and e.LEVEL = d.from_LEVEL
where d.model = ? and diversion > 0
qualify to_LEVEL = '(outside)'
    or row_number() over (partition by source, target = '(outside)' order by diversion desc, target) <= 3
order by predicted desc, source, target = '(outside)', diversion desc, target
"""
_ONLY_A_SCREEN = Text(
    Bold("This is a screen, not a legal conclusion."),
    " It shows where a closer look is warranted. Each tract, or neighbourhood, is treated as a market, and its "
    'concentration (the HHI) is worked out from shares that a model predicts. "Presumed" means only that a threshold '
    'is exceeded. A flag does not establish harm, and "no concern" does not rule it out. The counts make no allowance '
    "for sampling error.",
    style="aside",
)
_NO_MODEL = Text(
    Bold("This is a first screen, not a legal conclusion."),
    " It uses only the list of stores, and so knows nothing of where shoppers live or which stores they see as close "
    'substitutes. "Presumed" means only that a threshold is exceeded.',
    style="aside",
)


def summaries(source: Source) -> Iterator[Summary]:
    study, found = source.study, screens(source)
    for name in () if study.models else study.mergers:
        yield _from_stores_alone(source, name)
        if study.mergers[name].sensitivity:
            yield sensitivity(source, name)
        if study.mergers[name].remedy:
            yield remedy(source, name)
    for screen in found:
        name, merger = screen["merger"], study.screens[screen["merger"]]
        title, about = f"Merger {name}: {' + '.join(screen['parties'])}", ("merger", name)
        terms = deal_in_words(merger, screen["parties"])
        blocks = [_flagged(screen), _verdicts(screen), *_particulars(source, screen)]
        blocks += area_findings(source, name, False) if merger.areas else []
        blocks += [_ONLY_A_SCREEN] * (screen is found[-1])
        if merger.areas or merger.prices or merger.sensitivity:
            sale = remedy(source, name) if merger.remedy else None
            yield Summary(
                title, Part.ANSWER, [*answers(source, screen, sale), terms], (), screen["model"], about
            )
            yield Summary(f"Screen of {name}", Part.ANSWER, blocks, (), screen["model"], about)
        else:
            yield Summary(title, Part.ANSWER, [blocks[0], terms, *blocks[1:]], (), screen["model"], about)
        if merger.prices:
            yield prices(source, name)
        if merger.sensitivity:
            yield sensitivity(source, name)
        if merger.remedy:
            yield remedy(source, name)
    for name in (name for name, model in study.revenue_models.items() if model.intervals):
        settings = source.row("from intervals where model = ?", name)
        mergers = [key for key, each in study.screens.items() if study.model_of(each) == name]
        details = [block for merger in mergers for block in certainty(source, merger, settings["level"])]
        title = f"{100 * settings['level']:g}% intervals from {counted(settings['draws'], 'draw')}"
        title += {"all": ", linearised", "prices": ", linearised for prices", None: ""}[
            settings.get("linearised")
        ]
        yield Summary(title, Part.EVIDENCE, [], [*details, diversion_intervals(source, name, "chain")], name)


def _from_stores_alone(source: Source, name: str) -> Summary:
    merger = source.study.mergers[name]
    parties = source.value("select parties from area_screens where merger = ?", name)
    said = [*area_findings(source, name, True), deal_in_words(merger, parties), area_verdicts(source, name)]
    said += [dependence(source, name)] if merger.sensitivity else []
    listed = [area_table(area_rows(source, name), source.study.area_unit(merger))]
    return Summary(f"Merger {name}: {' + '.join(parties)}", Part.ANSWER, [*said, _NO_MODEL], listed)


def _total(counts: Row, prefix: str) -> float:
    return counts[f"{prefix}_presumed"] + counts[f"{prefix}_scrutiny"]


def _flagged(screen: Row) -> Text:
    tracts, stores = screen["tracts"], screen["stores"]
    if not tracts["n_tracts"]:
        return Text(
            "No tract has stores of two of the parties in its choice set, so the screen flags nothing.",
            style="lead",
        )
    n_tracts, n_stores = int(_total(tracts, "n")), _total(stores, "n")
    people = f"{counted(n_tracts, 'tract')}, home to {number(_total(tracts, 'population'))} people"
    return Text(
        f"Under {screen['standard']}, the screen flags ",
        screen["screens_tracts"] and Bold(people if n_tracts else "no tract"),
        screen["screens_tracts"] and (", and " if n_tracts else " and "),
        Bold(
            f"{number(n_stores) if n_stores else 'none'} of the parties' {counted(stores['n_stores'], 'store')}"
        ),
        ". " if screen["screens_tracts"] else ". Those thresholds do not test tracts. ",
        f"The parties overlap in {counted(tracts['n_tracts'], 'tract')}, with {number(tracts['population'])} people.",
        style="lead",
    )


def _verdicts(screen: Row) -> Table:
    rows: list[Row] = []
    for verdict in (verdict for verdict in screen["verdicts"] if verdict != "no_concern"):
        guppi = screen[f"{verdict}_guppi"]
        tests = [
            screen["tests"][verdict],
            None if guppi is None else f"a store's GUPPI is over {exact(100 * guppi)}%",
        ]
        rows.append(
            {
                "verdict": screen["verdicts"][verdict],
                "tracts": screen["tracts"][f"n_{verdict}"],
                "people": screen["tracts"][f"population_{verdict}"],
                "stores": screen["stores"][f"n_{verdict}"],
                "test": f"{'Otherwise, if' if rows else 'If'} {'; or if '.join(filter(None, tests))}.",
            }
        )
    counts = {name: f"{{{name.lower()}:,.0f}}" for name in ("Tracts", "People", "Stores")}
    return Table(rows, {"Verdict": "{verdict}", **counts, "Test": "{test}"}, ["Verdict", "Test"])


def _particulars(source: Source, screen: Row) -> Iterator[Block]:
    name = screen["merger"]
    if regions := [row for row in screen["regions"] if _total(row, "n")]:
        places = (
            f"{'region ' * row['region'].isdigit()}{row['region']} ({number(_total(row, 'population'))})"
            for row in regions[:_NAMED]
        )
        most = "The most people in them live in" if len(regions) > _NAMED else "People in them, by region:"
        yield Text(
            Bold("Where."),
            f" The flagged tracts lie in {counted(len(regions), 'region')}. {most} {in_words(places)}.",
        )
    if stores := source.rows(_TOP_STORES, name):
        parties = (
            f"{row['owner']} has {_total(row, 'n'):,} of {row['n_stores']:,} flagged"
            for row in screen["by_party"]
        )
        named = (
            store_label(source, row["store_id"], row["owner"], percent(row["diversion"])) for row in stores
        )
        yield Text(
            Bold("Which stores."),
            f" {in_words(parties)}. Among them, the share of lost sales that would go to the other "
            f"{'party' if len(screen['parties']) == 2 else 'parties'} is highest at store{'s' * (len(stores) > 1)} "
            f"{in_words(named)}.",
        )
    if screen["note"]:
        yield Text(Bold("Not matched to revenues."), f" {screen['note']}")
    if n := source.value(_UNSCREENED, screen["parties"], name):
        yield Text(
            Bold("Not screened."),
            f" The input has {counted(n, 'more store')} of the parties: ",
            source.study.screens[name].bought and "kept by the seller, ",
            source.study.screens[name].market and "outside the market, ",
            "set aside, outside the model's period or filters, or in no tract's choice set.",
        )
    if other := screen["compare_with"]:
        tracts, of_stores = (source.row(_OTHER_MODEL, name, unit) for unit in ("tracts", "stores"))
        yield Text(
            Bold("Under another model."),
            f" These figures come from model {screen['model']}. Under model {other}, the same thresholds flag "
            f"{counted(tracts['flagged'], 'tract')} and {counted(of_stores['flagged'], 'store')}",
            "scrutiny" in screen["verdicts"]
            and f", of which {tracts['presumed']:,} and {of_stores['presumed']:,} are presumed",
            f". The verdict differs for {counted(source.value(_CHANGED, name), 'store')}. ",
            source.do_not_rely("model", other),
            other in source.borrowed and f" Model {other} has borrowed parameters.",
        )


def certainty(source: Source, merger: str, level: float) -> list[Block]:
    labels = {"tract": "Tracts in the overlap", "store": "The parties' stores"}
    rows = source.rows("from merger_certainty where merger = ? order by unit desc", merger)
    counts = {"Flagged at the estimate": "{n_flagged:,}", "Surely flagged": "{n_sure:,}"}
    counts |= {"In doubt": "{n_doubtful:,}", "Surely not": "{n_clear:,}"}
    about = f"How sure the verdicts of merger {merger} are. Sure means in at least {100 * level:g}% of draws."
    return [Text(about, style="note"), Table(rows, {"Places": lambda row: labels[row["unit"]], **counts})]


def diversion_intervals(source: Source, model: str, level: str) -> Table:
    """From each chain or owner to its three closest rivals, and to the outside good."""
    columns: dict[str, Any] = {"From": "{source}", "To": "{target}", "Diversion": "{diversion:.1%}"}
    columns["Interval"] = lambda row: filled(_ENDS, row) + " (rough)" * bool(row.get("rough"))
    rows = source.rows(_DIVERSION.replace("LEVEL", level), model)
    return Table(rows, columns, ["From", "To"], f"{level}_diversion_intervals")
