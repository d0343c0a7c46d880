-- One row for each ban on below-cost pricing, with the reason if it is set aside.
-- materialized: view
-- column state: The state that has the ban.
-- column category: The category that it covers; null if it covers all.
-- column start: The first day on which it is in force; null if it has no start.
-- column end: The last day on which it is in force; null if it has no end.
with widened as (
    select * from raw_bans
    union all by name
    select null::varchar as category, null::date as start, null::date as "end" where false
)

select *, null::varchar as set_aside_reason
from widened
