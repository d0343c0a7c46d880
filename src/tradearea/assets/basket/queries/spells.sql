-- One row for each household and unbroken stay in the panel, cut to the model's weeks.
with marked as (
    select
        household_id,
        week,
        coalesce((week - lag(week) over (partition by household_id order by week)) // 7 - 1 > $max_gap, true) as begins
    from _shopped
),

numbered as (
    select *, count_if(begins) over (partition by household_id order by week) as spell from marked
),

spells as (
    select household_id, min(week) as since, max(week) as until
    from numbered
    where not $balanced
    group by household_id, spell
    union all
    select household_id, $first_week, $last_week from households where $balanced
)

select household_id, greatest(since, $first_week) as first_week, least(until, $last_week) as last_week
from spells
where until >= $first_week and since <= $last_week
