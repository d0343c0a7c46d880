-- One row for each model, format and variable: how large and widespread the chains of that format are.
-- key: model, format, variable
-- column format: The format of most of a chain's stores; (all) for every chain.
-- column store_share: These chains' share of the model's stores.
-- column revenue_share: Their share of its known revenue.
-- column variable: What is counted for each chain: stores or regions.
-- column n: The chains, each of which gives one value.
-- column mean: Their mean.
-- column std_dev: Their sample standard deviation; null for a single value.
-- column lower_quartile: Their first quartile, interpolated.
-- column median: Their median.
-- column upper_quartile: Their third quartile, interpolated.
with chains as (
    select
        model,
        format,
        n_stores,
        n_regions,
        n_stores / sum(n_stores) over (partition by model) as store_share,
        revenue / nullif(sum(revenue) over (partition by model), 0) as revenue_share
    from chain_profiles
),

grouped as (
    select * replace ('(all)' as format) from chains
    union all
    -- With no formats, these rows would only repeat the ones above.
    select * from chains
    where format <> '(all)' and model in (select model from chains where format <> '(none)')
),

observations as (
    select *, unnest(['stores', 'regions']) as variable, unnest([n_stores, n_regions]) as value
    from grouped
)

select
    model,
    format,
    sum(store_share) as store_share,
    sum(revenue_share) as revenue_share,
    variable,
    count(*) as n,
    avg(value) as mean,
    stddev_samp(value) as std_dev,
    quantile_cont(value, [0.25, 0.5, 0.75])[1] as lower_quartile,
    quantile_cont(value, [0.25, 0.5, 0.75])[2] as median,
    quantile_cont(value, [0.25, 0.5, 0.75])[3] as upper_quartile
from observations
group by model, format, variable
order by model, format, variable desc
