-- One row for each store and period, with the reason if it is set aside.
-- key: store_id, period
-- materialized: view
with unrepeated as (
    select *
    from raw_stores
    qualify row_number() over (partition by store_id, period order by source_file, source_row) = 1
)

select
    -- A blank owner owns that one store.
    * replace (coalesce(owner, chain || ' (' || store_id || ')') as owner),
    -- Geocoders write (0, 0) when they fail.
    case when lat is null or lon is null or (lat = 0 and lon = 0) then 'no location' end as set_aside_reason
from unrepeated
