-- A built index, with each category's weight: its spend by the households of that type and, if it has regions, region.
with index_values as (
    select * from price_indices where name = ? and value > 0
),

weights as (
    select
        household_type,
        if((select count(region) from index_values) > 0, households.region, null) as basket_region,
        category,
        -- A sum of decimals does not depend on the order of its terms.
        sum(spend::decimal(18, 4))::double as weight
    from (select household_id, product_id, spend from purchases)
    join (select household_id, household_type, region from households) as households using (household_id)
    join (select product_id, category from products) using (product_id)
    group by household_type, basket_region, category
)

select chain, i.category, region, i.household_type, period, value, weight
from index_values as i
join weights as w
    on i.household_type = w.household_type and i.category = w.category and region is not distinct from basket_region
order by all
