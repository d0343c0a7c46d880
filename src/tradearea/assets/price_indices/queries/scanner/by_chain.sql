-- One row for each chain, region, category and period with sales.
select
    chain,
    region,
    category,
    period,
    case when $sum_stores then sum(value) else sum(spend * value) / sum(spend) end as value,
    0 as imputed_share
from store_price_indices
where name = $name
group by chain, region, category, period
order by chain, region, category, period
