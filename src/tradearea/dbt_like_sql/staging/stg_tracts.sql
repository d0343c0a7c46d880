-- One row for each tract, from its latest period, with the reason if it is set aside whatever the model.
-- key: tract_id
-- materialized: view
with unrepeated as (
    select *
    from raw_tracts
    qualify row_number() over (partition by tract_id order by period desc, source_file, source_row) = 1
)

select
    *,
    case
        when coalesce(population, 0) = 0 then 'no population'
        when lat is null or lon is null or (lat = 0 and lon = 0) then 'no location'
    end as set_aside_reason
from unrepeated
