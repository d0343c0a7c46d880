-- What one batch of products adds to each chain, group, household type and period.
select chain_no, group_no, type_no, period_no, sum(weight * price) as price, sum(weight * imputed) as imputed
from index_product_prices
join (from index_product_weights where product_no between $first and $last) using (chain_no, product_no)
group by chain_no, group_no, type_no, period_no
