-- The household-weeks of each sample, and all of them again as the sample 'all'.
with members as (
    select 'all' as sample, household_id, week from household_weeks
    union all
    select sample, household_id, week from sample_weeks
)

from members join household_weeks using (household_id, week)
