-- The lowest and highest believable price of one pack: its group's median unit price, over and times $ratio.
-- The median is taken over bins of 0.1%, so that it needs no memory for each line.
with bins as (
    select product_group, round(1000 * ln(spend / quantity / volume))::integer as bin, count(*) as n
    from _sales
    join (select product_id, product_group, volume from products) using (product_id)
    group by all
),

running as (
    select
        *,
        sum(n) over (partition by product_group order by bin) as so_far,
        sum(n) over (partition by product_group) as total
    from bins
),

medians as (
    select product_group, exp(min(bin) / 1000) as unit_price
    from running
    where 2 * so_far >= total
    group by product_group
)

select product_id, unit_price * volume / $ratio as lowest, unit_price * volume * $ratio as highest
from (select product_id, product_group, volume from products)
left join medians using (product_group)
