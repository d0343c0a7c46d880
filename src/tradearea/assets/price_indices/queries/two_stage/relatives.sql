-- One row for each chain, group, household type and period that has a price, and a base price to divide it by.
with prices as materialized (
    select chain_no, group_no, type_no, period_no, sum(price) as price, sum(imputed) as imputed
    from index_group_parts
    group by chain_no, group_no, type_no, period_no
),

base as (
    select group_no, type_no, price from prices where chain_no = $base_chain and period_no = 0
)

select chain_no, group_no, type_no, period_no, prices.price / base.price as relative, imputed
from prices
join base using (group_no, type_no)
