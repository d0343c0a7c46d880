-- One row for each household: that of its latest period.
-- key: household_id
-- materialized: view
select * exclude (period)
from raw_households
qualify row_number() over (partition by household_id order by period desc, source_file, source_row) = 1
