"""Each merger's prices, what they cost shoppers, and what they assume."""

from tradearea.competition.prices.monopolist import RISE
from tradearea.errors import counted
from tradearea.report.geography import UNNAMED_REGIONS
from tradearea.report.source import Part, Row, Source
from tradearea.report.stores import store_label
from tradearea.report.summary import Block, Bold, Summary, Table, Text
from tradearea.report.wording import exact, moves, number, percent

MOST_ROWS = 200
_SPREAD = """
select count(*) as n_stores,
    count(*) filter (price_change > 0.01) as over_1, count(*) filter (price_change > 0.05) as over_5,
    max(price_change) as most, first(store_id order by price_change desc, store_id) as store_id
from merger_store_prices where merger = ? and is_party
"""
_STORES = f"""
select p.*, s.guppi from merger_store_prices as p left join merger_stores as s using (merger, store_id)
where merger = ? and is_party order by price_change desc, store_id limit {MOST_ROWS}
"""
_OWNERS = """
select owner, is_party, count(*) as n_stores, weighted_avg(margin, revenue_before) as margin,
    weighted_avg(price_change, revenue_before) as price_change,
    sum(revenue_after) / sum(revenue_before) - 1 as revenue_change, sum(profit_after - profit_before) as profit_change
from merger_store_prices where merger = ? group by all order by is_party desc, sum(revenue_before) desc, owner
"""
_REGIONS = """
select w.region, sum(population) as population, weighted_avg(w.price_change, w.spend) as price_change,
    -sum(welfare_low) as loss, loss / sum(population) as each
from merger_tract_welfare as w join (select tract_id, population from tracts) using (tract_id)
where merger = ? group by all order by loss desc, w.region
"""
_MONOPOLIST = """
select count(*) as n, count(*) filter (monopolist_gain > 0) as passes, count(*) filter (verdict <> 'no_concern') as flagged,
    count(*) filter (verdict <> 'no_concern' and monopolist_gain > 0) as flagged_passes,
    nullif(quantile_disc(coalesce(smallest_reach, 'inf'::double), 0.5), 'inf'::double) as reach
from merger_areas where merger = ?
"""


def prices(source: Source, name: str) -> Summary:
    row = totals(source, name)
    findings: list[Block] = [
        _lead(row),
        _spread(source, row),
        _saving(row),
        _monopolist(source, name),
        _assumed(source, row),
    ]
    details: list[Block] = [*_stores(source, row)]
    if (by_region := regions(source, name)).rows:
        details += [Text("The loss by region, where shoppers live.", style="note"), by_region]
    return Summary(f"Prices after {name}", Part.ANSWER, findings, details, row["model"], ("merger", name))


def totals(source: Source, name: str) -> Row:
    """The merger's row of `merger_price_summary`, with the spread of its price rises and any intervals."""
    row = source.row("from merger_price_summary where merger = ?", name) | source.row(_SPREAD, name)
    settings = source.study.revenue_models[row["model"]].intervals
    ends = source.rows("from merger_price_intervals where merger = ?", name) if settings else []
    return row | {"level": settings and settings.level, "ends": {each["figure"]: each for each in ends}}


def interval(row: Row, figure: str) -> str:
    if not (ends := row["ends"].get(figure)) or ends["lower"] is None:
        return ""
    lower, upper = (
        money(ends[end]) if figure == "loss" else percent(ends[end], 2) for end in ("lower", "upper")
    )
    return f" ({100 * row['level']:g}% interval {lower} to {upper})"


def money(amount: float) -> str:
    """To three digits, which is already more than the model knows."""
    amount = float(f"{amount:.3g}")
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if abs(amount) >= size:
            return f"{amount / size:g} {word}"
    return number(amount)


def _lead(row: Row) -> Text:
    return Text(
        "In the model, ",
        Bold(f"the merging stores' prices {moves(row['party_price_change'])}"),
        f" on average{interval(row, 'party_price_change')}. ",
        row["rival_price_change"] is not None
        and f"Their rivals' prices {moves(row['rival_price_change'])}. ",
        Bold(f"Shoppers {'gain' if row['loss'] < 0 else 'lose'} {money(abs(row['loss']))} a year"),
        row["loss"] < 0 and row["ends"] and ", a negative loss",
        f"{interval(row, 'loss')}, which is {percent(abs(row['loss']) / row['spend'], 2)} of all spending at stores.",
        style="lead",
    )


def _spread(source: Source, row: Row) -> Text:
    if (row["most"] or 0) < 5e-5:
        return Text()
    return Text(
        Bold("Which stores."),
        f" Prices rise by more than 1% at {row['over_1']:,} of the {counted(row['n_stores'], 'merging store')}, and by "
        f"more than 5% at {row['over_5']:,}. The largest rise is {percent(row['most'])}, at store "
        f"{store_label(source, row['store_id'])}.",
    )


def _saving(row: Row) -> Text:
    if (saving := row["break_even_saving"]) is None:
        return Text(Bold("Savings."), " No fall in marginal cost was found that would cancel the loss.")
    return Text(
        saving and Bold("Savings."),
        saving
        and f" Shoppers as a whole would break even if marginal costs fell by {percent(saving, 2)} at every merging "
        "store. Those who live where the parties overlap most could still lose.",
    )


def _monopolist(source: Source, name: str) -> Text:
    if not source.study.screens[name].areas:
        return Text()
    row, unit = source.row(_MONOPOLIST, name), source.study.area_unit(source.study.screens[name])
    return Text(
        Bold("Are the areas markets?"),
        f" One owner of all an area's stores would gain from a {RISE:.0%} rise in their prices in {row['passes']:,} of the "
        f"{counted(row['n'], 'area')}",
        row["flagged"] and f", and in {row['flagged_passes']:,} of the {row['flagged']:,} that are flagged",
        ". An area that fails this hypothetical monopolist test is too narrow to be a market.",
        row["reach"] is not None
        and f" Half of the areas first pass at a radius of {number(row['reach'], 1)} {unit} or less.",
    )


def _assumed(source: Source, row: Row) -> Text:
    known = row["n_known_margins"]
    return Text(
        Bold("What these figures assume."),
        f" No price was observed. Shoppers' sensitivity to price (beta, {row['beta']:.2f}) is worked out from a mean "
        f"margin for the parties of {percent(row['margin'])}",
        "margin" not in source.study.screens[row["merger"]].model_fields_set
        and not known
        and ", which is the default and not a figure from this case",
        ". A higher margin gives larger rises. ",
        known and f"The margins of {counted(known, 'store')} were given. ",
        "Every owner sets its most profitable price at each store, before and after. ",
        f"Marginal costs fall by {exact(100 * row['savings'])}% at the merging stores. "
        if row["savings"]
        else "The merger saves no costs. ",
        "No store opens, closes or changes, and budgets are fixed. Money is in the currency of the tracts' income, which "
        "is taken to be for a year.",
        row["ends"] and " The intervals allow for sampling error, and take the margin as right.",
        style="aside",
    )


def _stores(source: Source, row: Row) -> list[Block]:
    columns = {"Store": "{store_id}", "Owner before": "{owner}", "Margin": "{margin:.1%}"}
    columns |= {"Price change": "{price_change:+z.2%}", "Pricing pressure": "{pricing_pressure:z.2%}"}
    columns |= {"GUPPI": "{guppi:.2%}", "Saving needed": "{neutral_saving:z.2%}"}
    about = (
        "The merging stores, by their price rise. Pricing pressure is GUPPI as this model implies it, from diversion of "
        "units and each store's own margin. The screen's GUPPI uses diversion of revenue, and is usually higher. The "
        "savings needed are the falls in marginal cost at which no price would move."
    )
    rows, text = source.rows(_STORES, row["merger"]), ["Store", "Owner before"]
    return [
        Text(about, style="note"),
        Table(rows, columns, text, "merger_store_prices", row["n_stores"], printed=8),
    ]


def regions(source: Source, name: str) -> Table:
    rows = source.rows(_REGIONS, name)
    columns = {"Region": "{region}", "People": "{population:,.0f}", "Price change": "{price_change:+z.2%}"}
    columns |= {"Loss a year": "{loss:z,.0f}", "For each person": "{each:z,.2f}"}
    named = any(row["region"] not in UNNAMED_REGIONS for row in rows)
    return Table(rows if named else [], columns, source="merger_tract_welfare", printed=5)


def owners(source: Source, name: str) -> Table:
    columns = {"Stores": "{n_stores:,}", "Margin": "{margin:.1%}", "Price change": "{price_change:+z.2%}"}
    columns |= {"Revenue change": "{revenue_change:+z.2%}", "Profit change": "{profit_change:+z,.0f}"}
    label = {"Owner before": lambda row: row["owner"] + " (merging)" * row["is_party"]}
    return Table(source.rows(_OWNERS, name), {**label, **columns}, source="merger_store_prices")
