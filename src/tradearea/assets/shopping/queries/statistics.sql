-- One row for each sample and statistic of its households or household-weeks.
with people as (
    select sample, household_size, i.income, i.income / nullif(household_size, 0) as income_per_head
    from (select distinct sample, household_id from described_weeks)
    join (select household_id, household_size from households) using (household_id)
    join household_incomes as i using (household_id)
),

kept as (
    select household_id, week, sum(spend) as kept, sum(dropped_spend) / sum(spend + dropped_spend) as dropped
    from household_week_categories
    group by household_id, week
),

weeks as (
    select
        sample,
        kept as weekly_spend,
        (n_stores > 1)::double as multi_stop,
        if(n_stores > 1, first_store_spend / spend, null) as multi_stop_first_store_share,
        if(n_stores > 1, second_store_spend / spend, null) as multi_stop_second_store_share,
        dropped as other_store_share,
        if(n_stores > 1, dropped, null) as multi_stop_other_store_share
    from described_weeks
    join kept using (household_id, week)
),

observations as (
    from people unpivot (observation for statistic in (columns(* exclude (sample))))
    union all
    from weeks unpivot (observation for statistic in (columns(* exclude (sample))))
)

select sample, statistic, count(*) as n, avg(observation) as mean, stddev_samp(observation) as std_dev
from observations
group by sample, statistic
order by sample, statistic
