-- With the two tables beside it, all that least squares needs from the lines.
select group_no, product_no, chain_no, period_no, count(*) as n
from index_batch
join index_described using (product_no)
group by group_no, product_no, chain_no, period_no
