-- One row for each row of the trips, with the reason if it is set aside whatever the model.
-- materialized: view
select
    *,
    case
        when spend < 0 then 'a return'
        when spend = 0 then 'zero spend'
        when spend is null then 'no spend'
        when date is null then 'no date'
        when household_id is null or household_id not in (select household_id from raw_households)
            then 'unknown household'
        when store_id is null or store_id not in (select store_id from raw_stores) then 'unknown store'
        when row_number() over (partition by household_id, date, store_id, spend order by source_file, source_row) > 1
            then 'the same values as an earlier row'
    end as set_aside_reason
from raw_trips
