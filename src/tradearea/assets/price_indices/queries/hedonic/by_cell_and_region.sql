select group_no, chain_no, period_no, region_no, count(*) as n, avg(log_price) as mean
from index_batch
join index_described using (product_no)
group by group_no, chain_no, period_no, region_no
