-- The lowest and highest believable price of one pack: its group's median unit price, over and times $ratio.
-- The median is taken over bins of 1%, so that it needs no memory for each line.
with packs as materialized (
    select product_id, volume, dense_rank() over (order by product_group)::integer as group_number
    from products
),

bins as (
    select group_number, round(100 * ln(spend / quantity / volume))::integer as bin, count(*) as n
    from _sales
    join packs using (product_id)
    group by all
),

running as (
    select
        *,
        sum(n) over (partition by group_number order by bin) as so_far,
        sum(n) over (partition by group_number) as total
    from bins
),

medians as (
    select group_number, exp(min(bin) / 100) as unit_price
    from running
    where 2 * so_far >= total
    group by group_number
)

select product_id, unit_price * volume / $ratio as lowest, unit_price * volume * $ratio as highest
from packs
left join medians using (group_number)
