-- One row for each chain, kept product and household type that buys it anywhere. They sum to 1 in a chain's group.
with bought as (
    select chain_no, product_no, group_no, type_no, volume
    from index_purchased
    join index_kept using (chain_no, product_no)
),

of_product as (
    select product_no, type_no, sum(volume) as volume from bought group by product_no, type_no
),

of_group as (
    select chain_no, group_no, type_no, sum(volume) as volume from bought group by chain_no, group_no, type_no
),

of_group_where_sold as (
    select product_no, type_no, sum(volume) as volume
    from index_kept
    join of_group using (chain_no, group_no)
    group by product_no, type_no
),

raw as (
    select product_no, type_no, of_product.volume / of_group_where_sold.volume as weight
    from of_product
    join of_group_where_sold using (product_no, type_no)
)

select
    chain_no,
    product_no,
    group_no,
    type_no,
    weight / sum(weight) over (partition by chain_no, group_no, type_no) as weight
from index_kept
join raw using (product_no)
