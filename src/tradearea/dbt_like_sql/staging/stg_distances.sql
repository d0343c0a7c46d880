-- One row for each tract and store in the user's distance table, with the reason if it is set aside.
-- key: tract_id, store_id
-- materialized: view
with unrepeated as (
    select *
    from raw_distances
    qualify row_number() over (partition by tract_id, store_id order by source_file, source_row) = 1
)

select
    *,
    case
        when distance is null then 'no distance'
        when tract_id not in (select tract_id from raw_tracts) then 'unknown tract'
        when store_id not in (select store_id from raw_stores) then 'unknown store'
    end as set_aside_reason
from unrepeated
