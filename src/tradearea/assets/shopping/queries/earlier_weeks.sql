-- For each household-week: the household's latest week that is far enough before it.
select later.household_id, later.week, earlier.week as previous
from household_weeks as later
asof join household_weeks as earlier
    on earlier.household_id = later.household_id and later.week - 7 * $weeks_apart::integer >= earlier.week
