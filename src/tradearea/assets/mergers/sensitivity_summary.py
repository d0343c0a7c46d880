"""How far a merger's results depend on its settings, in words."""

from collections.abc import Callable, Iterator

from tradearea.assets.mergers.area_summary import SHARES, reach_in_words
from tradearea.assets.mergers.price_summary import money
from tradearea.errors import counted
from tradearea.report.source import Part, Row, Source
from tradearea.report.summary import Block, Bold, Summary, Table, Text, alarms, filled
from tradearea.report.wording import exact
from tradearea.study.merger import Merger
from tradearea.study.schema import Study
from tradearea.study.sensitivity import BASE, settings_of

# By column of `merger_sensitivity`: its heading and its format.
MEASURES = {
    "n_flagged": ("Stores flagged", "{n_flagged:,}"),
    "n_presumed": ("Of those, presumed", "{n_presumed:,}"),
    "population_flagged": ("People in flagged tracts", "{population_flagged:,.0f}"),
    "party_price_change": ("Parties' price rise", "{party_price_change:z.2%}"),
    "loss": ("Shoppers' loss a year", "{loss_in_words}"),
}
_STORES = """
select s.store_id, any_value(owner) as owner, any_value(s.n_flagged) as n_flagged,
    coalesce(list(t.setting order by position) filter (verdict <> 'no_concern'), []) as settings
from merger_sensitivity_stores as s join merger_sensitivity_verdicts using (merger, store_id)
join merger_sensitivity as t using (merger, setting)
where merger = ? and flagged <> 'none' group by s.store_id order by 3 desc, s.store_id
"""


def setting_rows(source: Source, name: str) -> list[Row]:
    settings = settings_of(source.study.mergers[name])
    return [
        row
        | {
            "loss_in_words": None if row["loss"] is None else money(row["loss"]),
            "label": "Main case" if row["setting"] == BASE else row["setting"],
            "change": "; ".join(_changes(settings[BASE], settings[row["setting"]], source.study)),
        }
        for row in source.rows("from merger_sensitivity where merger = ? order by position", name)
    ]


def _changes(base: Merger, other: Merger, study: Study) -> Iterator[str]:
    unit = study.area_unit(other)
    if other.areas and other.areas == base.areas and unit != study.area_unit(base):
        yield f"areas reach {reach_in_words(other.areas, unit)}"
    for key in (key for key in Merger.model_fields if getattr(base, key) != getattr(other, key)):
        value = getattr(other, key)
        if key == "market":
            yield f"market: {' '.join(value.split())}" if value else "every store is in the market"
        elif key == "bought":
            yield "other stores are bought" if value else "the parties merge whole"
        elif key == "areas" and value:
            weighted = ", weighted by nearness" * (value.weights == "distance")
            yield f"shares of {SHARES[value.shares]} within {reach_in_words(value, unit)}{weighted}"
        elif key == "areas":
            yield "stores are judged by their customers' tracts"
        elif key == "prices":
            yield "with prices" if value else "without prices"
        elif isinstance(value, float):
            yield f"{key} {exact(100 * value)}%"
        else:
            yield f"{key} {value}" if isinstance(value, str) else f"other {key}"


def measures(rows: list[Row]) -> dict[str, tuple[str, str]]:
    return {key: each for key, each in MEASURES.items() if any(row[key] is not None for row in rows)}


def _span(rows: list[Row], key: str) -> str:
    known = sorted((row for row in rows if row[key] is not None), key=lambda row: row[key])
    low, high = (filled(MEASURES[key][1], row) for row in (known[0], known[-1]))
    return f"stays at {low}" if low == high else f"runs from {low} to {high}"


def dependence(source: Source, name: str) -> Text:
    rows = setting_rows(source, name)
    query = "select count(*) from merger_sensitivity_stores where merger = ? and flagged = ?"
    always, some, never = (source.value(query, name, times) for times in ("all", "some", "none"))
    return Text(
        Bold("How far does this depend on the choices?"),
        f" Across the main case and {counted(len(rows) - 1, 'other setting')}, the number of flagged stores "
        f"{_span(rows, 'n_flagged')}: {always:,} {'is' if always == 1 else 'are'} flagged under every setting, "
        f"{some:,} under some and {never:,} under none.",
        "loss" in measures(rows)
        and f" The parties' price rise {_span(rows, 'party_price_change')}, and the loss {_span(rows, 'loss')} a year.",
        *(f" {doubt}" for doubt in _doubts(source, rows)),
    )


def _doubts(source: Source, rows: list[Row]) -> list[str]:
    """What stands against the other models. The main one's warnings are in the heading."""
    others = [model for model in dict.fromkeys(row["model"] for row in rows) if model != rows[0]["model"]]
    doubts = [source.do_not_rely("model", model) for model in others if source.reasons("model", model)]
    return doubts + [
        f"Model {model} has borrowed parameters." for model in others if model in source.borrowed
    ]


def sensitivity(source: Source, name: str) -> Summary:
    rows = setting_rows(source, name)
    columns: dict[str, str | Callable[[Row], str]] = {"Setting": "{label}", "What differs": "{change}"}
    columns |= dict(measures(rows).values())
    found: list[Block] = [Table(rows, columns, ["Setting", "What differs"]), *alarms(_doubts(source, rows))]
    return Summary(f"Other settings of {name}", Part.ANSWER, found, (), rows[0]["model"], ("merger", name))


def flagged_stores(source: Source, name: str) -> Table:
    names = {row["setting"]: row["label"] for row in setting_rows(source, name)}

    def missed(row: Row) -> str:
        return "; ".join(label for setting, label in names.items() if setting not in row["settings"])

    def under(row: Row) -> str:
        return "All" if row["n_flagged"] == len(names) else f"{row['n_flagged']} of {len(names)}"

    columns: dict[str, str | Callable[[Row], str]] = {"Store": "{store_id}", "Party": "{owner}"}
    columns |= {"Flagged under": under, "Not flagged under": missed}
    return Table(source.rows(_STORES, name), columns, list(columns), "merger_sensitivity_stores")
