-- One row for each chain, household type and category: the category's share of a trip's spend.
with by_category as (
    select household_id, date, chain, store_id, category, sum(spend) as spend
    from purchases
    join products using (product_id)
    where spend > 0
    group by all
),

shares as (
    select
        chain,
        household_type,
        category,
        spend / sum(spend) over trip as share,
        category = min(category) over trip as stands_for_trip
    from by_category
    join households using (household_id)
    window trip as (partition by household_id, date, chain, store_id)
),

trips as (
    select chain, household_type, count(*) filter (stands_for_trip) as n_trips from shares group by all
),

-- A trip without the category has a share of 0, and adds nothing to these sums.
sums as (
    select chain, household_type, category, fsum(share) as total, fsum(share * share) as squares
    from shares
    group by all
)

select
    chain,
    household_type,
    category,
    n_trips,
    coalesce(total, 0) / n_trips as mean,
    sqrt(greatest(coalesce(squares - total * total / n_trips, 0), 0) / nullif(n_trips - 1, 0)) as std_dev
from trips
cross join (select distinct category from sums)
left join sums using (chain, household_type, category)
order by chain, household_type, category
