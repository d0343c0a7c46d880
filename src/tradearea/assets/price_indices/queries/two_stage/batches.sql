-- Runs of products with about $rows lines and prices each. A median holds all of its values in memory.
with sizes as (
    select product_no, any_value(n_lines) + count(*) * (select count(*) from index_periods) as size
    from index_kept
    join index_products using (product_no)
    group by product_no
)

select min(product_no) as first, max(product_no) as last
from (select product_no, sum(size) over (order by product_no) // $rows as batch from sizes)
group by batch
order by batch
