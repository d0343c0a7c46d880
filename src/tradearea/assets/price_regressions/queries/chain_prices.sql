-- One row for each category, chain, county and week with sales.
select
    category,
    chain,
    state,
    county,
    period,
    case when $sum_stores then sum(value) else sum(spend * value) / sum(spend) end as value,
    sum(spend) as spend,
    count(*) as n_stores
from index_store_prices
group by category, chain, state, county, period
order by category
