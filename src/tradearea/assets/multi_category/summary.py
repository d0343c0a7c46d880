"""Each multi-category model's fit, margins and equilibrium prices."""

from collections.abc import Iterator

from tradearea.assets.household_models.wording import fitted, price_alarms, price_faults
from tradearea.errors import counted
from tradearea.report.source import Part, Row, Source
from tradearea.report.summary import Block, Bold, Summary, Table, Text, filled
from tradearea.report.wording import exact, moves, number, percent
from tradearea.study.multi_category import MultiCategoryModel

_MEANS = """
select if(category = '(all)', 'All', category) as name,
    any_value(value) filter (measure = 'supermarket_margin') as margin,
    any_value(low) filter (measure = 'supermarket_margin') as low,
    any_value(high) filter (measure = 'supermarket_margin') as high,
    any_value(value) filter (measure = 'independent_margin') as independent,
    any_value(value) filter (measure = 'externality') as externality
from category_measures where model = ? and chain = '(all)' and statistic = 'mean'
group by category order by category = '(all)', category
"""
_TESTS = """
select if(category = '(all)', 'All', category) as name, if(conduct = 'supermarket', 'Supermarket', 'Independent') as conduct,
    replace(statistic, '_', ' ') as statistic, value, low, high, lower_bound, upper_bound,
    case rejected when true then 'rejected' when false then 'not rejected' else 'no interval' end as verdict
from category_margin_tests where model = ? and statistic <> 'mean'
order by category <> '(all)', category, conduct desc, statistic
"""
_CHAINS = """
select chain || if(is_party, ' (party)', '') as name, weighted_avg(price_change, revenue_before) as price,
    sum(revenue_after) / sum(revenue_before) - 1 as revenue, sum(profit_after) / nullif(sum(profit_before), 0) - 1 as profit
from category_prices where model = ? and merger is not distinct from ? group by chain, is_party
order by is_party desc, sum(revenue_before) desc, chain
"""


def summaries(source: Source) -> Iterator[Summary]:
    for name in source.study.models_of(MultiCategoryModel):
        if source.has("category_pricing"):
            yield margins(source, source.row("from category_pricing where model = ?", name))
            solved = source.rows("from category_equilibria where model = ? order by merger nulls last", name)
            yield from (equilibrium(source, row) for row in solved)
        yield fitted(source, name, [_fit(source, name)], ("xi[",))


def _fit(source: Source, name: str) -> Text:
    fit = source.row("from fits where model = ?", name)
    query = "from category_fit_scores where model = ? and measure = 'shoppers' order by sample desc"
    scores = source.rows(query, name)[0]
    return Text(
        f"The model covers {counted(fit['n_observations'], 'week')} of shopping by "
        f"{counted(fit['n_households'], 'household')}. For {'other' if scores['sample'] == 'validation' else 'those same'} "
        f"households, it predicts a chain's share of a category's shoppers to within "
        f"{number(100 * scores['share_error'], 1)} percentage points, on average.",
        name in source.borrowed
        and " Its parameters are from British households in 2002 to 2005. Only each chain's appeal in each category is "
        "set to match this panel.",
    )


def margins(source: Source, row: Row) -> Summary:
    means, level = source.rows(_MEANS, row["model"]), f"{exact(100 * row['level'])}% interval"
    n = row["n_negative_independent"]
    said = Text(
        "If supermarkets price their categories together, ",
        Bold(f"the mean margin is {percent(row['mean_margin'])}"),
        filled(f" ({level}: {{low:.1%}} to {{high:.1%}})", means[-1]),
        f". Treating each category as sold on its own would put it at {percent(row['mean_independent_margin'])}",
        n and f", with {n} of {counted(row['n_prices'], 'marginal cost')} below zero",
        ".",
        style="lead",
    )
    columns = {"Mean over chains": "{name}", "Supermarket pricing": "{margin:.1%}"}
    columns |= {level: "{low:.1%} to {high:.1%}"} if row["n_draws"] else {}
    columns |= {"Independent sellers": "{independent:.1%}", "Externality": "{externality:.1%}"}
    one_stop = (
        "A price rise loses money on one-stop types in {one_stop_negative:.0%} of the chains' categories."
    )
    details: list[Block] = [
        Table(means, columns),
        Text(filled(one_stop, row)),
        *against_bounds(source, row["model"]),
    ]
    return Summary(
        "Margins by category",
        Part.ANSWER,
        [*price_alarms(row), said],
        details,
        row["model"],
        faults=price_faults(row),
    )


def against_bounds(source: Source, name: str) -> list[Block]:
    if not source.has("category_margin_tests") or not (rows := source.rows(_TESTS, name)):
        return []
    columns = {
        "Category": "{name}",
        "Pricing": "{conduct}",
        "Over chains": "{statistic}",
        "Margin": "{value:.1%}",
        "Interval": "{low:.1%} to {high:.1%}",
        "Bounds": "{lower_bound:.1%} to {upper_bound:.1%}",
        "Verdict": "{verdict}",
    }
    said = Text(
        "A way of pricing is rejected if its interval lies wholly outside the bounds in margin_bounds."
    )
    return [said, Table(rows, columns, text=("Category", "Pricing", "Over chains", "Verdict"))]


def equilibrium(source: Source, row: Row) -> Summary:
    name, surplus, profit = row["merger"], row["surplus_change"], row["profit_change"]
    said = Text(
        "In the simulation, ",
        name and Bold(f"the parties' prices {moves(row['party_price_change'])}"),
        name and row["savings"] and f", with their costs down {percent(row['savings'])}",
        name and ", and ",
        f"prices at all stores {moves(row['price_change'])}. Households {'lose' if surplus < 0 else 'gain'} "
        f"{number(abs(surplus), 2)} a week each, or {percent(abs(surplus / row['spend']), 2)} of their spend, and profit "
        f"{'falls' if profit < 0 else 'rises'} by {number(abs(profit), 2)} a household.",
        row["n_at_zero"] and f" {counted(row['n_at_zero'], 'price')} stopped at zero.",
        style="lead" if name else "",
    )
    columns = {
        "Chain": "{name}",
        "Price": "{price:+z.2%}",
        "Revenue": "{revenue:+z.1%}",
        "Profit": "{profit:+z.1%}",
    }
    table = Table(source.rows(_CHAINS, row["model"], name), columns, source="category_prices")
    title = (
        f"Merger {name}: {' + '.join(row['parties'])}" if name else "If categories were sold independently"
    )
    return Summary(
        title, Part.ANSWER, [*price_alarms(row), said], [table], row["model"], faults=price_faults(row)
    )
