-- One row for each product group bought. index_kept has the spend that the index keeps, by product.
select group_no, category_no, category, product_group, spend, coalesce(kept_spend, 0) as kept_spend
from (
    select group_no, category_no, category, product_group, sum(spend) as spend
    from index_products
    group by group_no, category_no, category, product_group
)
left join (select group_no, sum(spend) as kept_spend from index_kept group by group_no) using (group_no)
