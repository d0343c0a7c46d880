-- One row for each household from $first to $last, chain, category that it buys, and period.
with weights as materialized (
    from index_household_weights where household_no between $first and $last
),

sums as (
    select
        household_no,
        chain_no,
        category_no,
        period_no,
        sum(weight) as priced,
        sum(weight * relative) / priced as value,
        sum(weight * (1 - imputed)) as seen
    from index_relatives
    join weights using (group_no, type_no)
    group by household_no, chain_no, category_no, period_no
    having priced >= $min_priced
)

select household_id, chain, category, period, value, round(1 - seen, 12) + 0 as imputed_share
from (select distinct household_no, category_no from weights)
join index_households using (household_no)
join (select distinct category_no, category from index_groups) using (category_no)
cross join index_chains
cross join index_periods
left join sums using (household_no, chain_no, category_no, period_no)
