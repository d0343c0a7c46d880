-- One row for each sample and category: its weekly spend, with the weeks of none, and its prices in the choice sets.
with spending as (
    select
        sample,
        category,
        avg(coalesce(spend, 0)) as spend_mean,
        stddev_samp(coalesce(spend, 0)) as spend_std_dev,
        avg((spend is null)::double) as zero_share
    from (select sample, household_id, week from described_weeks)
    cross join (select distinct category from household_week_categories)
    left join household_week_categories using (household_id, week, category)
    group by sample, category
),

overall as (select sample, category, sum(price * weight) / sum(weight) as price_mean from described_prices group by all),

by_chain as (
    select sample, category, chain, sum(price * weight) / sum(weight) as chain_mean from described_prices group by all
),

prices as (
    select
        sample,
        category,
        price_mean,
        sqrt(sum(weight * (price - price_mean) ** 2) / nullif(sum(weight) - 1, 0)) as price_std_dev,
        sqrt(sum(weight * (price - chain_mean) ** 2) / nullif(sum(weight) - 1, 0)) as price_std_dev_within_chain
    from described_prices
    join overall using (sample, category)
    join by_chain using (sample, category, chain)
    group by sample, category, price_mean
)

from spending left join prices using (sample, category) order by sample, category
