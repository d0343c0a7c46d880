-- One row for each chain and product that was bought there.
select chain, product_id, count(*) as n_lines, sum(spend) as spend
from purchases
group by chain, product_id
