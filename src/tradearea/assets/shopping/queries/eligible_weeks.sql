-- For each household that is seen for long enough: a last week at random, and the weeks that lead up to it.
with recursive runs as (
    select household_id, week as last_week, week, $sample_weeks::integer as wave from household_weeks
    union all
    select household_id, last_week, previous, wave - 1
    from runs
    join earlier_weeks using (household_id, week)
    where wave > 1
),

chosen as (
    select
        household_id,
        arg_min(last_week, md5(concat_ws(chr(31), $seed, 'week', household_id, last_week))) as last_week,
        row_number() over (order by md5(concat_ws(chr(31), $seed, 'household', household_id))) as turn
    from runs
    where wave = 1
    group by household_id
)

select household_id, turn, wave, week from runs join chosen using (household_id, last_week)
