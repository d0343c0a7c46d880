-- One row for each household that bought anything.
select
    household_id,
    household_type,
    region,
    (row_number() over (order by household_id) - 1)::integer as household_no,
    (dense_rank() over (order by household_type) - 1)::integer as type_no,
    (dense_rank() over (order by region) - 1)::integer as region_no
from households
semi join purchases using (household_id)
