-- One row: what became of the households, their trips and their spend.
with unlocated as (select id as household_id from set_aside where input = 'households' and model = 'shopping'),

trips as (
    select
        count(*) as n_trips,
        count(*) filter (store_drawn) as n_trips_drawn,
        count(*) filter (left_out_because = 'store outside the set') as n_trips_outside,
        count(*) filter (left_out_because = 'no store of the chain') as n_trips_no_store,
        sum(spend) as spend,
        coalesce(sum(spend) filter (store_drawn), 0) / sum(spend) as drawn_share,
        coalesce(sum(spend) filter (left_out_because is not null), 0) / sum(spend) as outside_share
    from shopping_trips
),

weeks as (
    select
        count(*) as n_household_weeks,
        coalesce(sum(spend - first_store_spend - second_store_spend) filter (n_stores > 2), 0) as further
    from household_weeks
),

categories as (select sum(spend) as kept, sum(dropped_spend) as dropped from household_week_categories)

select
    (select count(*) from households anti join unlocated using (household_id)) as n_households,
    (select count(*) from unlocated) as n_households_set_aside,
    (select coalesce(sum(spend), 0) from purchases semi join unlocated using (household_id)) as spend_set_aside,
    trips.*,
    n_household_weeks,
    further / spend as further_store_share,
    coalesce(dropped, 0) / spend as other_store_share,
    coalesce(kept, 0) / spend as kept_share
from trips, weeks, categories
