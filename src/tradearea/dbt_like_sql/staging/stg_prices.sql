-- One row for each chain, category, region, household type and period, with the reason if it is set aside.
-- key: chain, category, region, household_type, period
-- materialized: view
-- column period: The first day of the period.
-- column category: The products' category; null if the price is over all of them.
-- column region: The households' region; null if prices are the same in all.
-- column household_type: The type whose basket is priced; null if prices are the same for all.
with unrepeated as (
    select *
    from raw_prices
    qualify row_number() over (
        partition by chain, category, region, household_type, period order by source_file, source_row
    ) = 1
),

spellings as (
    select lower(chain) as _folded, min(chain) as _chain
    from raw_stores
    group by _folded
    having count(distinct chain) = 1
)

select
    unrepeated.* replace (
        coalesce(_chain, chain) as chain,
        period::date as period,
        category::varchar as category,
        region::varchar as region,
        household_type::varchar as household_type
    ),
    case when coalesce(value, 0) = 0 then 'no value' end as set_aside_reason
from unrepeated
left join spellings on lower(chain) = _folded
