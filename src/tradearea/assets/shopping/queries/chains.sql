-- One row for each sample and chain: its stores in the choice sets.
with nearest as (
    select sample, chain, min(distance) as distance, min(weeks) as weeks
    from described_options
    group by sample, household_id, first_week, chain
),

observations as (
    select sample, chain, 'distance' as measure, distance as x, weeks from nearest
    union all
    select sample, chain, 'size', size, sum(weeks) from described_options where size is not null group by all
),

means as (select sample, chain, measure, sum(x * weeks) / sum(weeks) as mean from observations group by all),

moments as (
    select
        sample, chain, measure, mean, sqrt(sum(weeks * (x - mean) ** 2) / nullif(sum(weeks) - 1, 0)) as std_dev
    from observations
    join means using (sample, chain, measure)
    group by sample, chain, measure, mean
),

shares as (
    select sample, chain, sum(weeks) / sum(sum(weeks)) over (partition by sample) as store_share
    from described_options
    group by sample, chain
),

store_prices as (
    select sample, chain, avg(price) as price, min(weight) as weight
    from described_prices
    group by sample, basket, week, chain
),

prices as (select sample, chain, sum(price * weight) / sum(weight) as price_mean from store_prices group by all)

select
    sample,
    chain,
    store_share,
    d.mean as nearest_distance_mean,
    d.std_dev as nearest_distance_std_dev,
    s.mean as size_mean,
    s.std_dev as size_std_dev,
    price_mean
from shares
join (from moments where measure = 'distance') as d using (sample, chain)
left join (from moments where measure = 'size') as s using (sample, chain)
left join prices using (sample, chain)
order by sample, chain
