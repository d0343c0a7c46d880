-- Every period's tracts, and none if there is only one period.
select *
from raw_tracts
where (select count(distinct period) from raw_tracts) > 1
qualify row_number() over (partition by tract_id, period order by source_file, source_row) = 1
order by tract_id, period
