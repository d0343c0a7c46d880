-- One row for each tract and household type, with the reason if it is set aside.
-- key: tract_id, household_type
-- materialized: view
with unrepeated as (
    select *
    from raw_tract_households
    qualify row_number() over (partition by tract_id, household_type order by source_file, source_row) = 1
)

select
    *,
    case
        when households is null then 'no number of households'
        when tract_id not in (select tract_id from raw_tracts) then 'unknown tract'
        when tract_id not in (select tract_id from tracts) and households > 0 then 'a tract that is set aside'
    end as set_aside_reason
from unrepeated
