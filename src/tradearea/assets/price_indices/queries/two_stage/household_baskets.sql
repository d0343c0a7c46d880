-- One row for each household and kept group that it bought.
with spending as (
    select household_no, group_no, exact_sum(index_lines.spend) as spend
    from index_lines
    join index_kept using (chain_no, product_no)
    group by household_no, group_no
)

select household_no as buyer_no, type_no, category_no, group_no, spending.spend
from spending
join index_groups using (group_no)
join index_households using (household_no)
