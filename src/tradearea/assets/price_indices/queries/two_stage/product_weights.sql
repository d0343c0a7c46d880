-- One row for each kept product and household type that buys it: its share of its group's volume where it is sold.
with of_group_where_sold as (
    select index_kept.product_no, type_no, sum(volume) as volume
    from index_kept
    join index_purchased using (chain_no, group_no)
    group by index_kept.product_no, type_no
)

select product_no, type_no, index_purchased.volume / of_group_where_sold.volume as weight
from index_purchased
join of_group_where_sold using (product_no, type_no)
