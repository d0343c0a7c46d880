-- One row for each product bought. The products of a group have consecutive numbers.
select
    product_id,
    product_group,
    category,
    volume,
    sold.n_lines,
    sold.spend,
    (row_number() over (order by category, product_group, product_id) - 1)::integer as product_no,
    (dense_rank() over (order by category, product_group) - 1)::integer as group_no,
    (dense_rank() over (order by category) - 1)::integer as category_no
from (select product_id, product_group, category, volume from products)
join (
    select product_id, count(*) as n_lines, sum(spend) as spend from purchases group by product_id
) as sold using (product_id)
