-- The first households in turn are the estimation sample, and the next the validation sample.
select if(turn <= $estimation, 'estimation', 'validation') as sample, household_id, wave, week
from eligible_weeks
where turn <= $estimation::bigint + $validation::bigint
order by sample, household_id, wave
