-- One row for each chain, kept category, household type and period.
with spending as (
    select type_no, category_no, group_no, sum(index_purchased.spend) as spend
    from index_purchased
    join index_kept using (chain_no, product_no)
    join index_groups using (group_no)
    group by type_no, category_no, group_no
),

weights as (
    select *, spend / sum(spend) over (partition by type_no, category_no) as weight from spending
),

sums as (
    select
        chain_no,
        category_no,
        type_no,
        period_no,
        sum(weight) as priced,
        sum(weight * relative) / priced as value,
        sum(weight * (1 - imputed)) as seen
    from index_relatives
    join weights using (group_no, type_no)
    group by chain_no, category_no, type_no, period_no
    having priced >= $min_priced
)

select chain, category, household_type, period, value, round(1 - seen, 12) + 0 as imputed_share
from index_chains
cross join (select distinct category_no, category from index_groups where kept_spend > 0)
cross join (select distinct type_no, household_type from index_households)
cross join index_periods
left join sums using (chain_no, category_no, type_no, period_no)
order by chain, category, household_type, period
