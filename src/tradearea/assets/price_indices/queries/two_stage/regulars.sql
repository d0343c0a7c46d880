-- One row for each chain and product seen there in enough quarters, and in each of $years.
with seen as (
    select chain_no, product_no, quarter_no, sum(spend) as spend
    from index_lines
    group by chain_no, product_no, quarter_no
),

by_year as (
    select chain_no, product_no, quarter_no // 4 as year, count(*) as n_quarters, sum(spend) as spend
    from seen
    group by chain_no, product_no, year
)

select chain_no, product_no, group_no, sum(by_year.spend) as spend
from by_year
join index_products using (product_no)
group by chain_no, product_no, group_no
having sum(n_quarters) >= $min_quarters
    and count(*) filter (list_contains($years::integer[], year)) = len($years::integer[])
