-- One row for each household type, region and fitted group that it buys: its weight in the category, and the mean
-- unit price of its purchases there once each is repriced to a multiplier of 1.
with months as (
    select household_no, count(*) as n_months
    from (select distinct household_id, date_trunc('month', date) from purchases)
    join index_households using (household_id)
    group by household_no
),

spending as (
    select type_no, region_no, group_no, sum(factor * spend * 12 / n_months) as annual_spend, sum(spend) as spend
    from index_lines
    join index_described using (product_no)
    join index_households using (household_no)
    join months using (household_no)
    join index_factors using (household_no, quarter_no)
    where group_no in (select group_no from index_multipliers)
    group by type_no, region_no, group_no
),

repriced as (
    select type_no, region_no, group_no, sum(factor * spend / volume / multiplier) / sum(factor) as level
    from index_lines
    join index_described using (product_no)
    join index_households using (household_no)
    join index_factors using (household_no, quarter_no)
    join index_multipliers using (group_no, chain_no, period_no, region_no)
    where $sum_levels
    group by type_no, region_no, group_no
)

select
    type_no,
    region_no,
    group_no,
    category_no,
    spend,
    annual_spend / sum(annual_spend) over (partition by type_no, region_no, category_no) as weight,
    case when $sum_levels then level else 1 end as level
from spending
join (select distinct group_no, category_no from index_products) using (group_no)
left join repriced using (type_no, region_no, group_no)
