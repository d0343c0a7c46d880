select group_no, product_no, region_no, count(*) as n, avg(log_price) as mean, var_pop(log_price) as variance
from index_batch
join index_described using (product_no)
group by group_no, product_no, region_no
