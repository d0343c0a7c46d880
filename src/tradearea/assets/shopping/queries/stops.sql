-- How many of a sample's households use one store in none, some or all of their weeks.
with counted as (
    select sample, count(*) filter (n_stores = 1) as one_stop_weeks
    from sample_weeks
    join household_weeks using (household_id, week)
    group by sample, household_id
)

select
    sample,
    one_stop_weeks,
    count(*) as n_households,
    count(*) / sum(count(*)) over (partition by sample) as share
from counted
group by sample, one_stop_weeks
order by sample, one_stop_weeks
