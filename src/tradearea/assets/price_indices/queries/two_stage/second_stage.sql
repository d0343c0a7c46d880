-- One row for each buyer from $first to $last, chain, category and period, if $min_priced of the basket has a price.
-- The buyers of index_baskets are household types or households.
with weights as materialized (
    select
        buyer_no,
        type_no,
        category_no,
        group_no,
        spend / sum(spend) over (partition by buyer_no, category_no) as weight
    from index_baskets
    where buyer_no between $first and $last
),

sums as (
    select
        buyer_no,
        chain_no,
        category_no,
        period_no,
        sum(weight) as priced,
        sum(weight * relative) / priced as value,
        sum(weight * (1 - imputed)) as seen
    from index_relatives
    join weights using (group_no, type_no)
    group by buyer_no, chain_no, category_no, period_no
    having priced >= $min_priced
)

select buyer_no, chain_no, category_no, period_no, value, round(1 - seen, 12) + 0 as imputed_share
from sums
