-- One row for each household and kept group that it bought. They sum to 1 in its category.
with spending as (
    select household_no, group_no, sum(index_lines.spend) as spend
    from index_lines
    join index_kept using (chain_no, product_no)
    group by household_no, group_no
)

select
    household_no,
    type_no,
    category_no,
    group_no,
    spending.spend / sum(spending.spend) over (partition by household_no, category_no) as weight
from spending
join index_groups using (group_no)
join index_households using (household_no)
