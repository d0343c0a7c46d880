-- The index for each basket, chain, category and week. A week takes the month of its Thursday.
with months as (select date_trunc('month', min(date)) as earliest, date_trunc('month', max(date)) as latest from purchases),

-- The Thursday of the panel's first or last week can lie in a month that the panel does not reach.
weeks as (
    select week, if($monthly, greatest(least(date_trunc('month', week + 3), latest), earliest)::date, week) as period
    from (select distinct week from household_weeks), months
)

select basket, chain, category, week, value as price from index_values join weeks using (period) where value > 0
