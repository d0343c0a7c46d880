-- Runs of whole groups with about $rows lines each.
with sizes as (
    select group_no, min(product_no) as first, max(product_no) as last, sum(n_lines) as size
    from index_products
    group by group_no
)

select min(first) as first, max(last) as last
from (select first, last, sum(size) over (order by group_no) // $rows as batch from sizes)
group by batch
order by batch
