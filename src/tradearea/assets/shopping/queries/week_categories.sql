-- One row for each household, week and category bought at its top two stores, at the one that sold more of it.
with top_trips as (
    select
        household_id,
        date,
        week,
        chain,
        store_id,
        if(store_drawn, null, store_id) as recorded_id,
        store_id = first_store_id as is_first
    from shopping_trips
    join household_weeks using (household_id, week)
    where left_out_because is null and (store_id = first_store_id or store_id = second_store_id)
),

by_category as (
    select
        t.household_id,
        t.week,
        products.category,
        coalesce(sum(p.spend) filter (is_first), 0) as first_spend,
        coalesce(sum(p.spend) filter (not is_first), 0) as second_spend
    from purchases as p
    join products using (product_id)
    join top_trips as t
        on t.household_id = p.household_id and t.date = p.date and t.chain = p.chain
        and t.recorded_id is not distinct from p.store_id
    group by all
),

won as (
    select *, first_spend > 0 and round(first_spend, 6) >= round(second_spend, 6) as is_first from by_category
),

top_stores as (
    select household_id, week, is_first, min(store_id) as store_id, min(chain) as chain
    from top_trips
    group by household_id, week, is_first
)

select
    household_id,
    week,
    category,
    store_id,
    chain,
    if(is_first, first_spend, second_spend) as spend,
    if(is_first, second_spend, first_spend) as dropped_spend
from won
join top_stores using (household_id, week, is_first)
