"""Each scenario, search for sites and set of trade areas."""

from collections.abc import Iterator

from tradearea.errors import counted
from tradearea.report.geography import UNNAMED_REGIONS
from tradearea.report.source import Part, Source
from tradearea.report.stores import store_label
from tradearea.report.summary import Block, Summary, Table, Text, filled
from tradearea.report.wording import exact, in_words, moves

# The first few changed stores lead, and leave room for those that they affect.
CHANGED = """
from scenario_stores where scenario = ? and (change <> 0 or action is not null)
order by action is null or row_number() over (partition by action is null order by abs(change) desc, store_id) > 6,
    abs(change) desc, store_id
"""
_ORDERS = {
    "revenue": "those that spend most there",
    "distance": "the nearest",
    "share": "those that spend the highest share of their budget there",
}
_MEDIANS = """
select count(*) as n_stores, median(n_tracts) as n_tracts, median(population) as population, median(reach) as reach
from trade_area_stores where trade_area = ?
"""
_AREAS = {
    "Store": "{store_id}",
    "Chain": "{chain}",
    "Tracts": "{n_tracts:,}",
    "People": "{population:,.0f}",
    "Share of its revenue": "{revenue_share:.1%}",
    "Market share": "{market_share:.1%}",
    "Mean distance": "{mean_distance:,.1f}",
    "Reach": "{reach:,.1f}",
}
# Outlines are heavy, and more than this many cannot be told apart.
MOST_STORES = 500


def summaries(source: Source) -> Iterator[Summary]:
    study = source.study
    yield from (scenario(source, name) for name in study.scenarios)
    yield from (sites(source, name) for name in study.sites)
    yield from (trade_areas(source, name) for name in study.trade_areas)


def scenario(source: Source, name: str) -> Summary:
    row = source.row("from scenarios where scenario = ?", name)
    verbs = [
        f"{row[f'n_{verb}']:,} {verb}"
        for verb in ("opened", "closed", "resized", "rebranded")
        if row[f"n_{verb}"]
    ]
    amounts = {
        "Before": "{revenue_before:,.0f}",
        "After": "{revenue_after:,.0f}",
        "Change": "{change:+z,.0f}",
    }
    amounts |= {"Change, %": "{relative_change:+z.1%}"} | (
        {"Diversion": "{diversion:z.1%}"} if row["n_closed"] else {}
    )
    stores = source.rows(CHANGED, name)
    labels = {"Store": "{store_id}", "Chain": "{chain}", "Action": "{action}"}
    details: list[Block] = [
        Text(
            "(outside) is spending that goes to none of the stores.",
            row["n_closed"]
            and " Diversion is second-choice diversion: the share of the closed stores' revenue that "
            "each gains, were the closures the only change.",
            style="note",
        ),
        Table(stores, labels | amounts, list(labels), "scenario_stores", locate=("Store", "store_id")),
    ]
    for level in ("owner", "chain")[: 1 + any(each["chain"] != each["owner"] for each in stores)]:
        query = (
            f"from scenario_{level}s where scenario = ? and change <> 0 order by abs(change) desc, {level}"
        )
        columns = {level.capitalize(): f"{{{level}}}", **amounts}
        details.append(Table(source.rows(query, name), columns, source=f"scenario_{level}s"))
    assumed = source.rows("from scenario_assumptions where scenario = ? order by store_id, attribute", name)
    about = {
        "Store": "{store_id}",
        "Column": "{attribute}",
        "Before": "{before}",
        "Value used": "{value}",
        "Source": "{source}",
    }
    details.append(Table(assumed, about, list(about), "scenario_assumptions"))
    rivals = [each for each in stores if not each["action"]]
    most = [
        f"The largest change at another store is at {store_label(source, each['store_id'], each['chain'])}, "
        f"whose revenue would {moves(each['relative_change'], 1)}."
        for each in rivals[:1]
    ]
    said = Text(f"The revenue of {counted(len(rivals), 'other store')} would change. ", *most)
    return Summary(f"Scenario {name}: {', '.join(verbs)}", Part.ANSWER, [said], details, row["model"])


def sites(source: Source, name: str) -> Summary:
    row, study = source.row("from site_searches where name = ?", name), source.study
    best = source.rows("from sites where name = ? and shortlist is not null order by rank", name)
    columns = {"On the map": "{shortlist:,}", "Cell": "{cell}"}
    columns |= {"Region": "{region}"} if any(each["region"] not in UNNAMED_REGIONS for each in best) else {}
    columns |= {
        "Latitude": "{lat:.4f}",
        "Longitude": "{lon:.4f}",
        "Rank": "{rank:,}",
        "Revenue": "{revenue:z,.0f}",
    }
    columns |= {"From own stores": "{cannibalised:z,.0f}", "Net": "{net_revenue:z,.0f}"}
    about = {"Column": "{attribute}", "Value used": "{value}", "Source": "{source}"}
    details: list[Block] = [
        Text(
            f"The best cells that are at least {exact(study.sites[name].apart)} {study.distance_unit} apart. Each is "
            "scored as the only new store, so the figures do not add up.",
            style="note",
        ),
        Table(best, columns, ["Cell", "Region"], locate=("Cell", "cell")),
        Table(
            source.rows("from site_assumptions where name = ? order by attribute", name), about, list(about)
        ),
    ]
    where = f" in {in_words(row['regions'])}" if row["regions"] else ""
    top = "The best is at {lat:.4f}, {lon:.4f}, where the store would add {net_revenue:z,.0f} to its owner's revenue."
    said = Text(
        f"The search scored {counted(row['n_cells'], 'cell')}. ", *(filled(top, each) for each in best[:1])
    )
    return Summary(
        f"Sites {name}: a new store of {row['chain']}{where}", Part.ANSWER, [said], details, row["model"]
    )


def trade_areas(source: Source, name: str) -> Summary:
    row, median = source.row("from trade_areas where trade_area = ?", name), source.row(_MEDIANS, name)
    measure = source.study.unit_of(row["model"])
    unit = "" if "distances" in source.study.inputs and measure != "minutes" else f" {measure}"
    said = Text(
        f"A store's area is the tracts that give it {exact(100 * row['share'])}% of its predicted revenue, taking "
        f"first {_ORDERS[row['tract_order']]}. ",
        median["n_stores"] > 1
        and filled(
            "The medians are {n_tracts:,.0f} tracts, {population:,.0f} people and a reach of {reach:,.1f}",
            median,
        )
        + f"{unit}.",
    )
    note = Text(
        f"Reach is the distance to the area's farthest tract, in {measure}",
        not unit and " or the unit of the distance table",
        ". Market share is the store's share of the area's spending at stores.",
        style="note",
    )
    query = f"from trade_area_stores where trade_area = ? order by revenue desc, store_id limit {MOST_STORES}"
    locate = ("Store", "store_id") if row["cell_radius"] else None
    table = Table(
        source.rows(query, name), _AREAS, ["Store", "Chain"], "trade_area_stores", median["n_stores"], locate
    )
    title = f"Trade areas {name}: {counted(median['n_stores'], 'store')}"
    return Summary(title, Part.ANSWER, [said], [note, table], row["model"])
