"""The three price indices written plainly in pandas, for the tests and the benchmark to compare with."""

import numpy as np
import pandas as pd
from scipy import sparse

KEYS = ["chain", "category", "household_type", "period"]


def period_of(dates, period):
    return dates.dt.to_period("W-SUN" if period == "week" else "M").dt.start_time


def lines_of(purchases, products, households, period):
    lines = purchases.merge(products, on="product_id").merge(households, on="household_id")
    lines["amount"] = lines.quantity * lines.volume
    return lines.assign(price=lines.spend / lines.amount, period=period_of(lines.date, period))


def two_stage(purchases, products, households, period, base_chain, min_quarters, by="household_type"):
    lines = lines_of(purchases, products, households, period)
    lines["quarter"], lines["year"] = lines.date.dt.to_period("Q"), lines.date.dt.year
    periods = pd.date_range(lines.period.min(), lines.period.max(), freq="7D" if period == "week" else "MS")
    n_chains, item = lines.chain.nunique(), ["chain", "product_id"]
    seen = lines.groupby(item)[["quarter", "year"]].transform("nunique")
    lines = lines[(seen.quarter >= min_quarters) & (seen.year == lines.year.nunique())]
    lines = lines[lines.groupby("product_group").chain.transform("nunique") == n_chains]

    observed = lines.groupby([*item, "period"]).price.median().unstack().reindex(columns=periods)
    quarterly = lines.groupby([*item, "quarter"]).price.median().unstack()
    prices = observed.fillna(quarterly.reindex(columns=periods.to_period("Q")).set_axis(periods, axis=1))
    at = observed.notna().mul(np.arange(len(periods))).where(observed.notna())
    later_is_nearer = (at.bfill(axis=1) + at.ffill(axis=1)).lt(2 * np.arange(len(periods)))
    nearest = observed.ffill(axis=1).mask(later_is_nearer).fillna(observed.bfill(axis=1))
    prices, imputed = prices.fillna(nearest), observed.isna()

    sold = lines[[*item, "product_group"]].drop_duplicates()
    category = lines.groupby("product_group").category.first()
    results = []
    for _, own in lines.groupby("household_type"):
        of_group = own.groupby(["chain", "product_group"]).amount.sum().rename("of_group")
        w = sold.join(of_group, on=["chain", "product_group"])
        w["raw"] = w.product_id.map(own.groupby("product_id").amount.sum())
        w["raw"] /= w.groupby("product_id").of_group.transform("sum")
        w["weight"] = w.raw / w.groupby(["chain", "product_group"]).raw.transform("sum")
        w = w.set_index(item).loc[prices.index]
        group_price, group_imputed = (
            table.mul(w.weight, axis=0).groupby(["chain", w.product_group]).sum(min_count=1)
            for table in (prices, imputed)
        )
        relative = group_price.div(group_price.loc[base_chain, periods[0]], axis=0, level="product_group")
        for who, theirs in own.groupby(by):
            spend = theirs.groupby("product_group").spend.sum()
            omega = spend / spend.groupby(category).transform("sum")
            parts = {}
            for name, table in (("value", relative), ("imputed_share", group_imputed)):
                table = table[table.index.isin(omega.index, level="product_group")]
                groups = table.index.get_level_values("product_group")
                table = table.mul(omega[groups].to_numpy(), axis=0)
                parts[name] = table.groupby(["chain", category[groups].to_numpy()]).sum(skipna=False).stack()
            results.append(
                pd.DataFrame(parts).rename_axis(["chain", "category", "period"]).assign(**{by: who})
            )
    return pd.concat(results).reset_index()


def _fit(lines, effects):
    """Each of `effects`' coefficients, and the fitted characteristics, by least squares on explicit dummies."""
    dummies = {name: pd.factorize(lines[name]) for name in [*effects, "brand"]}
    rows = np.arange(len(lines))
    blocks = [sparse.csr_array((np.ones(len(lines)), (rows, codes))) for codes, _ in dummies.values()]
    x = sparse.hstack([*blocks, np.log(lines[["volume"]].to_numpy())], format="csr")
    b = np.linalg.pinv((x.T @ x).toarray(), 1e-12, hermitian=True) @ (x.T @ np.log(lines.price.to_numpy()))
    parts = np.split(b, np.cumsum([len(labels) for _, labels in dummies.values()]))
    found = {name: pd.Series(part, dummies[name][1]) for name, part in zip(effects, parts, strict=False)}
    return found, (parts[-2][dummies["brand"][0]] + parts[-1][0] * np.log(lines.volume)).mean()


def hedonic(purchases, products, households, base_chain, base_region, sum_levels=False):
    """On brand and log volume, by month, where every chain, month and region has purchases of every group."""
    lines = lines_of(purchases, products, households, "month")
    lines["annual"] = lines.spend * 12 / lines.groupby("household_id").period.transform("nunique")
    lines["cell"] = lines.groupby(["chain", "period"]).ngroup()
    grid = pd.MultiIndex.from_product(
        [sorted(lines[name].unique()) for name in ("chain", "period", "region")],
        names=["chain", "period", "region"],
    ).to_frame(index=False)
    grid = grid.merge(lines[["chain", "period", "cell"]].drop_duplicates(), how="left")
    is_base = (grid.chain == base_chain) & (grid.period == grid.period.min()) & (grid.region == base_region)
    results = []
    for (category, _), own in lines.groupby(["category", "product_group"]):
        main, basket = _fit(own, ["cell", "region"])
        effect = grid.cell.map(main["cell"]) + grid.region.map(main["region"]) + basket
        imputed = effect.isna()
        if imputed.any():
            second, basket = _fit(own, ["chain", "period", "region"])
            effect = effect.fillna(sum(grid[name].map(second[name]) for name in second) + basket)
        points = grid.assign(multiplier=np.exp(effect - effect[is_base].item()), imputed=imputed)
        own = own.merge(points).eval("level = price / multiplier") if sum_levels else own.assign(level=1.0)
        baskets = own.groupby(["household_type", "region"]).agg(
            weight=("annual", "sum"), level=("level", "mean")
        )
        results.append(points.merge(baskets.reset_index()).assign(category=category))
    table = (
        pd.concat(results)
        .eval("value = weight * level * multiplier")
        .eval("imputed_share = weight * imputed")
    )
    sums = table.groupby([*KEYS, "region"])[["value", "imputed_share", "weight"]].sum()
    return sums[["value", "imputed_share"]].div(sums.weight, axis=0).reset_index()


def scanner(rows, products, period, by=("store_id",)):
    rows = rows.merge(products[["product_id", "category"]]).assign(period=lambda t: period_of(t.date, period))
    keys = [*by, "category", "period"]
    sales = rows.groupby(list({*keys, "store_id", "product_id"}))[["spend", "quantity"]].sum()
    share = sales.spend / sales.groupby(keys).spend.transform("sum")
    return (share * np.log(sales.spend / sales.quantity)).groupby(keys).sum().rename("value").reset_index()


def largest_gap(found, expected):
    """The largest difference between two tables' values. It is infinite unless the same rows have one."""
    values = [name for name in ("value", "imputed_share") if name in expected]
    keys = [name for name in expected if name not in values]
    found, expected = (
        t.dropna(subset="value").astype({"period": "datetime64[s]"}) for t in (found, expected)
    )
    both = found.merge(expected, on=keys, validate="1:1")
    if not len(both) == len(found) == len(expected) > 0:
        return np.inf
    return np.abs(
        both[[f"{v}_x" for v in values]].to_numpy() - both[[f"{v}_y" for v in values]].to_numpy()
    ).max()
