-- One row for each cost, with the reason if it is set aside.
-- materialized: view
-- column chain: The chain that has this cost; null for every chain that has no row of its own.
-- column cost: The marginal cost of one pack.
with widened as (
    select * from raw_costs
    union all by name
    select null::varchar as chain where false
)

select *, case when cost is null then 'no cost' end as set_aside_reason
from widened
qualify row_number() over (partition by product_id, chain, cost order by source_file, source_row) = 1
