"""Each basket model's fit, its households' tastes, its stops and its simulated ban."""

from collections.abc import Iterator

from tradearea.assets.basket.results import TASTES, sample_in_words, spreads
from tradearea.assets.household_models.wording import fitted
from tradearea.errors import counted
from tradearea.estimation.basket.warnings import (
    cost_warnings,
    draw_warnings,
    search_warnings,
    substitution_warnings,
)
from tradearea.report.source import Part, Row, Source
from tradearea.report.summary import Block, Bold, Summary, Table, Text, alarms, filled
from tradearea.report.wording import in_words, moves, number, percent
from tradearea.study.basket import BasketModel

_LEVELS = [0.1, 0.5, 0.9]
PRICES = """
select *, product_id || if(below_cost, ' (below cost)', '') as product,
    price_after / nullif(price_before, 0) - 1 as price_change,
    quantity_after / nullif(quantity_before, 0) - 1 as quantity_change
from basket_prices where model = ?
order by bool_or(below_cost) over (partition by chain) desc, chain, below_cost desc, product_id
"""
_INTERVALS = {
    "Backed-out cost": ("cost", "z.2f"),
    "Price, no ban": ("price_before", "z.2f"),
    "Change in price": ("price_change", "+z.1%"),
    "Change in quantity": ("quantity_change", "+z.1%"),
}
_STOPS = {
    "Stops": "{label}",
    "Weeks": "{observed_weeks:.1%}",
    "Weeks, predicted": "{predicted_weeks:.1%}",
    "Shoppers": "{observed_shoppers:.1%}",
    "Shoppers, predicted": "{predicted_shoppers:.1%}",
    "Threshold shopping cost": "{threshold:z.2f} ({threshold_low:z.2f} to {threshold_high:z.2f})",
    "Shoppers by thresholds": "{implied_shoppers:.1%}",
}


def summaries(source: Source) -> Iterator[Summary]:
    for name, model in source.study.models_of(BasketModel).items():
        if model.equilibrium:
            yield ban(source, name)
        sample = source.row("from basket_samples where model = ?", name)
        details = [
            *tastes(source, name, model),
            *(demand(source, name) if source.has("basket_demand") else []),
            *alarms([] if model.equilibrium else invented(source, name)),
        ]
        yield Summary(
            "The cost of a stop", Part.ANSWER, _cost_of_a_stop(source, name, model, sample), details, name
        )
        yield fitted(source, name, [Text(sample_in_words(sample))], ("xi[", "phi["))


def _cost_of_a_stop(source: Source, name: str, model: BasketModel, sample: Row) -> list[Block]:
    alpha, cost = spreads(source, name, model.distribution).values()
    if min(cost.quantile(0.5), alpha.quantile(0.5)) > 0:
        amount = number(cost.quantile(0.5) / alpha.quantile(0.5), 2)
        money = f"a stop at one more chain is as costly as spending {amount} more"
        verdict = [
            "To a typical household, ",
            Bold(money),
            ", before the distance to it." if sample["max_distance"] else ".",
        ]
    elif cost.mean <= 0:
        verdict = ["The model finds ", Bold("no cost in a stop at one more chain"), ", on average."]
    else:
        verdict = [
            "The model finds ",
            Bold("no dislike of higher prices"),
            ", so the cost of a stop cannot be put in money.",
        ]
    if model.correction == "none":
        verdict.append(
            " This model ignores the other purchases that share a trip, and so is likely to understate that cost."
        )
    elif not sample["n_unlisted"]:
        verdict.append(
            " The data have no other purchases to correct for. "
            "If households make some, that cost is likely to be understated."
        )
    covers = (
        f"The model covers {counted(len(sample['products']), 'product')} at {in_words(sample['chains'])}. The mean shopping "
        f"cost is {number(cost.mean, 2)} in utility, and four households in five have a price sensitivity between "
        f"{number(alpha.quantile(0.1), 2)} and {number(alpha.quantile(0.9), 2)}."
    )
    return [Text(*verdict, style="lead"), Text(covers)]


def tastes(source: Source, name: str, model: BasketModel) -> list[Block]:
    """Percentiles of the fitted distributions, and of the households' own estimates."""
    rows = []
    for taste, spread in spreads(source, name, model.distribution).items():
        rows.append(
            {"label": f"{TASTES[taste]}, fitted distribution", "at": [*map(spread.quantile, _LEVELS)]}
        )
        query = f"select quantile_cont({taste}, {_LEVELS}) from basket_households where model = ?"
        if model.household_fit and (own := source.value(query, name)):
            rows.append({"label": f"{TASTES[taste]}, household by household", "at": own})
    columns = {f"{100 * level:.0f}th": f"{{at[{j}]:z.3f}}" for j, level in enumerate(_LEVELS)}
    table = Table(rows, {"Percentile": "{label}", **columns})
    if not model.household_fit:
        return [table]
    query = "select status, count(*) from basket_households where model = ? group by status"
    n = dict(source.db.execute(query, [name]).fetchall())
    reasons = {"never bought": "never bought a listed product", "unbounded": "had too few kinds of basket"}
    others = " and ".join(f"{n[status]:,} {reason}" for status, reason in reasons.items() if status in n)
    note = Text(
        f"Estimates of their own exist for {n.get('estimated', 0):,} of {counted(sum(n.values()), 'household')}",
        others and f"; {others}",
        ". Such estimates have sampling error, and so tend to spread more widely than tastes do.",
        style="note",
    )
    return [table, note]


def demand(source: Source, name: str) -> list[Block]:
    row = source.row("from basket_demand where model = ?", name)
    said = Text(
        f"At mean prices a household spends {number(row['spend'], 2)} a week on the listed products",
        filled(", and has a surplus of {surplus:,.2f} from them", row),
        f". The median own-price elasticity is {number(row['median_elasticity'], 2)}.",
    )
    label = "['None', 'One', 'Two', 'Three or more'][stops + 1] as label"
    query = f"select *, {label} from basket_stops where model = ? order by stops"
    return [said, Table(source.rows(query, name), _STOPS)]


def ban(source: Source, name: str) -> Summary:
    row, prices = source.row("from basket_equilibria where model = ?", name), source.rows(PRICES, name)
    has_intervals = row.get("loss_leader_probability") is not None
    verdict: list[object] = [Bold("no listed product is sold below cost, so a ban changes nothing"), "."]
    if leaders := [each for each in prices if each["below_cost"]]:
        verdict, surplus, profit = [], row["surplus_change"], row["profit_change"]
        for each in leaders[:3]:
            amounts = f" (at {number(each['price_before'], 2)}, against {number(each['cost'], 2)})"
            verdict += [
                verdict and "; ",
                Bold(f"{each['chain']} sells {each['product_id']} below cost"),
                amounts,
            ]
        verdict += [
            len(leaders) > 3 and f", and {counted(len(leaders) - 3, 'other price')} would be below cost too",
            f". Under a ban, the listed products' prices {moves(row['price_change'])} overall, and ",
            Bold(f"households {'lose' if surplus < 0 else 'gain'} {number(abs(surplus), 3)} a week each"),
            f", or {percent(abs(surplus / row['spend']))} of what they spend on them. The chains' profit "
            f"{'falls' if profit < 0 else 'rises'} by {number(abs(profit), 3)} a household.",
        ]
    backed_out = (
        " They are backed out of mean observed prices, taken as the most profitable ones with no ban. "
    )
    limits = Text(
        *([] if row["costs_given"] else [Bold("Costs were not given."), backed_out]),
        "Profit on products that are not listed is not counted, so a loss leader that pays through them is missed. ",
        row["n_extrapolated"]
        and f"Of the {row['n_prices']} prices, {row['n_extrapolated']} would be outside the range that was observed. ",
        f"The intervals and probabilities come from {row['n_draws']:,} resamples of the households, each with its own "
        "parameters. They take the model as right."
        if has_intervals
        else "These figures make no allowance for sampling error.",
        style="aside",
    )
    columns = {
        "Product": "{product}",
        "Chain": "{chain}",
        "Cost" if row["costs_given"] else "Backed-out cost": "{cost:z.2f}",
    }
    columns |= {
        "Mean observed price": "{mean_price:.2f}",
        "Price, no ban": "{price_before:z.2f}",
        "Price, ban": "{price_after:z.2f}",
    }
    columns |= {"Change in price": "{price_change:+z.1%}", "Change in quantity": "{quantity_change:+z.1%}"}
    found = [
        *alarms(search_warnings(row) + cost_warnings(row) + draw_warnings(row) + invented(source, name)),
        Text("In the simulation, ", *verdict, style="lead"),
        *([_uncertainty(row, prices)] if has_intervals else []),
        limits,
    ]
    tables = [Table(prices, columns, ["Product", "Chain"], "basket_prices")]
    if has_intervals:
        columns = {
            "Product": "{product_id}",
            "Chain": "{chain}",
            "Probability below cost": "{loss_leader_probability:.0%}",
        }
        for heading, (key, spec) in list(_INTERVALS.items())[row["costs_given"] :]:
            columns[f"{heading}, {100 * row['level']:g}% interval"] = (
                f"{{{key}_low:{spec}}} to {{{key}_high:{spec}}}"
            )
        tables.append(Table(prices, columns, ["Product", "Chain"], "basket_prices"))
    return Summary("A ban on selling below cost", Part.ANSWER, found, tables, name)


def _uncertainty(row: Row, prices: list[Row]) -> Text:
    likely = sorted(
        (each for each in prices if each["loss_leader_probability"]),
        key=lambda each: -each["loss_leader_probability"],
    )
    if not likely:
        return Text(
            f"No product is below cost in any of {row['n_draws'] - row['n_failed_draws']:,} resamples."
        )
    each = (
        f"{one['product_id']} at {one['chain']} {one['loss_leader_probability']:.0%}" for one in likely[:3]
    )
    return Text(
        "Allowing for sampling error, ",
        Bold(f"the probability that there is a loss leader is {row['loss_leader_probability']:.0%}"),
        f" ({'; '.join(each)}). The {100 * row['level']:g}% intervals for a ban's effects are ",
        filled(
            "{price_change_low:+z.2%} to {price_change_high:+z.2%} for prices, {surplus_change_low:+z.3f} to "
            "{surplus_change_high:+z.3f} a week for a household's surplus, and {profit_change_low:+z.3f} to "
            "{profit_change_high:+z.3f} for profit.",
            row,
        ),
    )


def invented(source: Source, name: str) -> list[str]:
    if not source.has("basket_demand"):
        return []
    rows, model = (
        source.rows("from basket_demand where model = ?", name),
        source.study.models_of(BasketModel)[name],
    )
    return [text for row in rows for text in substitution_warnings(row, model.bought_only)]
