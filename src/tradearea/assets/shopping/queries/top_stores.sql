-- One row for each household and week with a trip in the choice set: its top two stores by spend.
with by_store as (
    select household_id, week, store_id, sum(spend) as spend
    from shopping_trips
    where left_out_because is null
    group by household_id, week, store_id
),

-- Rounded, so that the order of a sum cannot break a tie.
ranked as (
    select *, row_number() over (partition by household_id, week order by round(spend, 6) desc, store_id) as place
    from by_store
)

select
    household_id,
    week,
    count(*) as n_stores,
    sum(spend) as spend,
    min(store_id) filter (place = 1) as first_store_id,
    min(store_id) filter (place = 2) as second_store_id,
    min(spend) filter (place = 1) as first_store_spend,
    coalesce(min(spend) filter (place = 2), 0) as second_store_spend
from ranked
group by household_id, week
