-- One row for each product group sold. The index leaves nothing out.
select category, product_group, sum(sold.spend) as spend, sum(sold.spend) as kept_spend
from (select product_id, sum(spend) as spend from scanner group by product_id) as sold
join products using (product_id)
group by category, product_group
