-- One row for each household and quarter, with its weight in that year or else in the nearest that it has.
select
    household_id,
    household_no,
    quarter_no,
    try_cast(written as double) as factor,
    written,
    source_file,
    source_row
from index_households
cross join index_quarters
left join index_given_factors using (household_id)
qualify row_number() over (
    partition by household_no, quarter_no
    order by abs(try_cast(left(period::varchar, 4) as integer) - quarter_no // 4), period desc, source_file, source_row
) = 1
