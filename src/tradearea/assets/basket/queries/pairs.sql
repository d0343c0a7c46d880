-- One row for each listed product at each listed chain, sold there or not.
with bought as (
    select product_id, chain, count(*) as n_purchases, sum(units) as units
    from basket_units
    where model = $model
    group by product_id, chain
),

priced as (
    select
        product_id,
        chain,
        count(*) as n_weeks,
        avg(price order by week) as mean_price,
        min(price) as lowest_price,
        max(price) as highest_price,
        avg((source = 'scanner')::integer) as scanner_share,
        avg((source = 'imputed')::integer) as imputed_share
    from basket_week_prices
    where model = $model
    group by product_id, chain
),

compared as (
    select product_id, chain, median(scanned.price / paid.price) as scanner_ratio
    from (from _seen where source = 'scanner') as scanned
    join (from _seen where source = 'purchases') as paid using (product_id, chain, week)
    group by product_id, chain
)

select
    product_id,
    chain,
    row_number() over (order by _products.position, _chains.position) as position,
    coalesce(n_purchases, 0) as n_purchases,
    coalesce(units, 0) as units,
    coalesce(n_weeks, 0) as n_weeks,
    priced.* exclude (product_id, chain, n_weeks),
    scanner_ratio
from _products
cross join _chains
left join bought using (product_id, chain)
left join priced using (product_id, chain)
left join compared using (product_id, chain)
order by position
