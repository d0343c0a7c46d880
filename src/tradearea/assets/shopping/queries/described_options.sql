-- For each sample, household, span and chain: the chain's stores in the set, and the weeks that saw them.
with spans as (
    select sample, household_id, first_week, count(*) as weeks
    from described_weeks
    join (select distinct household_id, first_week, last_week from household_choice_sets) using (household_id)
    where week between first_week and last_week
    group by all
)

select sample, household_id, first_week, chain, distance, size, weeks
from spans
join household_choice_sets using (household_id, first_week)
