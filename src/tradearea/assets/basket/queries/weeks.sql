-- One row for each household and week in the panel, whether or not it bought anything.
with present as (
    select household_id, first_week + 7 * unnest(range((last_week - first_week) // 7 + 1))::integer as week
    from _spells
),

bought as (
    select household_id, week, bool_or(is_far) as any_far, bool_or(not is_far) as any_near
    from _bought
    group by household_id, week
),

weeks as (
    select
        household_id,
        week,
        -- A week belongs to the month, quarter and year of its Thursday.
        case $time_effects
            when 'none' then 'all'
            when 'year' then strftime(week + 3, '%Y')
            when 'quarter' then strftime(week + 3, '%YQ') || quarter(week + 3)
            when 'month' then strftime(week + 3, '%Y-%m')
            else week::varchar
        end as period,
        coalesce(any_near, false) as listed,
        coalesce(unlisted, false) or coalesce(any_far, false) as unlisted,
        coalesce(is_unknown, false) as is_unknown
    from present
    left join _shopped using (household_id, week)
    left join bought using (household_id, week)
)

-- The time effect of a period in which nobody buys a listed product would be minus infinity.
select *, period not in (select period from weeks where listed and not is_unknown) as is_idle
from weeks
