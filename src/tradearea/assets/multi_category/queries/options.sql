-- Each listed household-week's stores. Stop 1 or 2 marks those that it visited.
with places as (
    select store_id, arg_max(lat, coalesce(period::varchar, '')) as lat, arg_max(lon, coalesce(period::varchar, '')) as lon
    from stores
    group by store_id
)

select
    household_id, wave, store_id, chain, size, lat, lon, distance,
    case store_id when first_store_id then 1 when second_store_id then 2 else 0 end as stop
from listed_weeks
left join household_weeks using (household_id, week)
join household_choice_sets using (household_id)
join places using (store_id)
where week between first_week and last_week
order by household_id, wave, rank
