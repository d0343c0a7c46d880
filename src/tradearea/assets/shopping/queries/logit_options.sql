-- For the trips whose store is known: each store of the same chain in the set, and the trips that it got.
with visits as (
    select t.household_id, s.first_week, s.chain, t.store_id, count(*) as trips
    from recorded_trips as t
    join household_choice_sets as s
        on s.household_id = t.household_id and s.store_id = t.store_id
        and t.week between s.first_week and s.last_week
    group by all
)

select
    dense_rank() over (order by household_id, first_week, chain) as choice,
    household_id,
    distance,
    ln(nullif(size, 0)) as "log(size)",
    coalesce(trips, 0) as trips
from household_choice_sets
left join visits using (household_id, first_week, chain, store_id)
window options as (partition by household_id, first_week, chain)
qualify count(*) over options > 1 and count(trips) over options > 0
order by choice, rank
