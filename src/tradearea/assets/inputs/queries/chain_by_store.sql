-- A store that changed its chain has a span for each period, if the periods are years or dates.
with dated as (
    select
        store_id,
        chain,
        coalesce(try_cast(period::varchar as date), try_cast(period::varchar || '-01-01' as date),
            try_cast(period::varchar || '-01' as date)) as since,
        count(distinct chain) over (partition by store_id) = 1 as is_constant
    from stores
)

select distinct store_id, chain, null::date as first_day, null::date as end_day
from dated
where is_constant
union all
select
    store_id,
    chain,
    case when row_number() over by_date > 1 then since end,
    lead(since) over by_date
from dated
where not is_constant and since is not null
window by_date as (partition by store_id order by since, chain)
