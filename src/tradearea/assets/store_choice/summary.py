"""Each store choice model's fit, margins and simulated mergers."""

from collections.abc import Iterator

from tradearea.assets.household_models.wording import fitted, price_alarms, price_faults
from tradearea.assets.store_choice.results import demands, simulations
from tradearea.errors import counted
from tradearea.report.source import Part, Row, Source
from tradearea.report.summary import Block, Bold, Summary, Table, Text, filled
from tradearea.report.wording import in_words, moves, number, percent
from tradearea.study.store_choice import StoreChoiceModel

_PRICING = {
    "regional": "by chain, region and household type",
    "national": "by chain and household type, the same in every region",
    "store": "by store and household type",
}
_CHANGES = {"n_rebranded": "rebranded", "n_sold": "sold", "n_split": "split off", "n_closed": "closed"}
_MARGINS = {
    "Chain": "{chain}",
    "Price index": "{price:.3f}",
    "Marginal cost": "{cost:.3f}",
    "Margin": "{margin:.1%}",
    "Revenue": "{revenue:,.0f}",
    "Profit": "{profit:,.0f}",
    "Share of revenue": "{share:.1%}",
    "Share of profit": "{profit_share:.1%}",
}
_LOSSES = {
    "Households": "{households:,.0f}",
    "Spending": "{spend:,.0f}",
    "Price change": "{price_change:+z.2%}",
    "Loss, at least": "{least_loss:z,.0f}",
    "Loss, at most": "{most_loss:z,.0f}",
    "Of spending": "{least_share:z.2%} to {most_share:z.2%}",
}
_ONLY_A_MODEL = Text(
    Bold("These are a model's predictions, not a legal conclusion."),
    " They allow for rivals' prices, but not for entry or changes in quality. The two ends of a range are bounds "
    "within the model, and make no allowance for sampling error.",
    style="aside",
)


def summaries(source: Source) -> Iterator[Summary]:
    yield from map(merger, simulations(source))
    yield from map(margins, demands(source))
    if source.has("household_fits"):
        yield from (fitted(source, name) for name in source.study.models_of(StoreChoiceModel))


def _alarms(row: Row) -> list[Block]:
    derived = Text(
        Bold("The households have no budgets of their own."),
        " Each one's is derived from its spend, which could not be done free of bias here. That can move the estimates "
        "of how spending responds to budgets and prices, and these figures with them. The fit's warning says why.",
        style="aside",
    )
    return [*price_alarms(row), *[derived] * bool(row["budgets_derived"])]


def margins(row: Row) -> Summary:
    slopes = [each["price_elasticity"] for each in row["chains"] if each["price_elasticity"]]
    ranked = sorted((each for each in row["chains"] if each["margin"]), key=lambda each: each["margin"])
    ends = [f"{percent(each['margin'])} at {each['chain']}" for each in ranked[:1] + ranked[-1:]]
    said = Text(
        slopes
        and f"Chains' own-price elasticities run from {number(max(slopes), 1)} to {number(min(slopes), 1)}: that is the "
        "percentage change in the quantity that a chain sells when its prices rise by 1%. ",
        f"The average margin is {percent(row['margin'])}",
        len(ranked) > 1 and f", from {' to '.join(ends)}",
        f". Owners set prices {_PRICING[row['pricing']]}.",
    )
    title = f"Margins over {row['households']:,.0f} households" + filled(
        ", at the prices of the period from {period}", row
    )
    table = Table(row["chains"], _MARGINS, source="chain_margins")
    return Summary(title, Part.ANSWER, [*_alarms(row), said], [table], row["model"], faults=price_faults(row))


def merger(row: Row) -> Summary:
    found = _alarms(row)
    if not row["prices_only"]:
        words = " They count price changes only, and stores also close or change in appeal."
        found.append(Text(Bold("The welfare bounds do not hold here."), words, style="aside"))
    baseline, other = row.get("baseline"), row.get("instead_of")
    if baseline or other:
        found.append(
            Text(
                Bold(f"Changes are measured from the outcome of {other or baseline},"),
                " and not from the observed market.",
                baseline and f" This merger takes place after {baseline}.",
                style="aside",
            )
        )
    overall = f"prices at all stores {moves(row['price_change'])}"
    prices = [Bold(f"the parties' prices {moves(row['party_price_change'])}"), f", and {overall}"]
    found.append(
        Text(
            "In the simulation, ",
            *(prices if row["parties"] else [Bold(overall)]),
            ". ",
            *_loss(row),
            style="lead",
        )
    )
    for key, rows, label, among in (
        ("region", row["regions"], "Where.", "in"),
        ("household_type", row["types"], "Who.", "for the household types"),
    ):
        worst = [
            f"{each[key]} ({filled(_LOSSES['Of spending'], each)})"
            for each in rows
            if (each["most_share"] or 0) > 0
        ]
        if len(rows) > 1 and worst:
            found.append(
                Text(
                    Bold(label),
                    f" As a share of spending, the loss is greatest {among} {in_words(worst[:3])}.",
                )
            )
    found += [
        Text(
            Bold("Profit."),
            f" The parties' profits {moves(_profit_change(each), 1)}, and their share of spending goes from "
            f"{percent(each['share_before'])} to {percent(each['share_after'])}.",
        )
        for each in row["owners"]
        if each["is_party"] and each["profit_before"]
    ]
    saved = (
        f"The merged owner's marginal costs fall by {percent(row['savings'])}."
        if row["savings"]
        else "No costs are saved."
    )
    changes = [
        f" {counted(n, 'store')} {'is' if n == 1 else 'are'} {verb}."
        for key, verb in _CHANGES.items()
        if (n := row[key])
    ]
    found += [
        Text(Bold("Assumed."), f" Owners set prices {_PRICING[row['pricing']]}. {saved}", *changes),
        _ONLY_A_MODEL,
    ]
    title = f"Merger {row['merger']}: {' + '.join(row['parties']) or 'changes to stores, with no parties'}"
    return Summary(
        title,
        Part.ANSWER,
        found,
        [sellers(row, "chain"), *losses(row)],
        row["model"],
        faults=price_faults(row),
    )


def _loss(row: Row) -> list[str]:
    least, most = row["total"]["least_share"], row["total"]["most_share"]
    who = "Households" if row["prices_only"] else "From prices alone, households"
    if least is None or most is None:
        return []
    if least < 0 < most:
        ends = f": from a gain of {percent(-least, 2)} of what they spend to a loss of {percent(most, 2)}."
        return [f"{who} ", Bold("may gain or lose"), ends]
    low, high = sorted((abs(least), abs(most)))
    between = Bold(f"between {percent(low, 2)} and {percent(high, 2)} of what they spend")
    return [f"{who} {'lose' if least >= 0 else 'gain'} ", between, "."]


def _profit_change(row: Row) -> float | None:
    return (row["profit_after"] or 0) / row["profit_before"] - 1 if row["profit_before"] else None


def sellers(row: Row, level: str) -> Table:
    rows = [
        each | {"name": each[level] + " (party)" * each["is_party"], "gain": _profit_change(each)}
        for each in row[f"{level}s"]
    ]
    columns = {level.capitalize(): "{name}", "Price change": "{price_change:+z.2%}"}
    columns |= {"Share before": "{share_before:.1%}", "Share after": "{share_after:.1%}"}
    columns |= {
        "Profit before": "{profit_before:,.0f}",
        "Profit after": "{profit_after:,.0f}",
        "Profit change": "{gain:+z.1%}",
    }
    return Table(rows, columns, source="merger_prices" if level == "chain" else "merger_owners")


def losses(row: Row) -> list[Block]:
    about = Text(
        "The loss is the money that would leave households as well off as before, on one trip by each. It is at most "
        "what they would need had they kept to their stores, and at least what they would need had they always used "
        "their new ones. A negative loss is a gain. ",
        not row["prices_only"] and Bold("These bounds leave out the stores that close or change in appeal."),
        style="note",
    )
    types, regions = (row[key] * (len(row[key]) > 1) for key in ("types", "regions"))
    return [
        about,
        Table(
            [row["total"], *types], {"Household type": "{household_type}", **_LOSSES}, source="merger_welfare"
        ),
        Table(regions, {"Region": "{region}", **_LOSSES}, source="merger_welfare"),
    ]
