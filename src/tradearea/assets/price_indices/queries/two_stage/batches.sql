-- Runs of products with about $rows lines and weights each, within runs of $groups groups.
-- A median holds all of its values in memory.
with sizes as (
    select
        product_no,
        (dense_rank() over (order by index_kept.group_no) - 1) // $groups as part,
        any_value(n_lines) + count(*) * $n_types as size
    from index_kept
    join index_products using (product_no)
    group by product_no, index_kept.group_no
)

select list([first, last] order by first) as runs
from (
    select part, min(product_no) as first, max(product_no) as last
    from (select *, sum(size) over (partition by part order by product_no) // $rows as batch from sizes)
    group by part, batch
)
group by part
order by part
