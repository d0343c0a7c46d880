-- One row for each chain, kept category, region, household type that lives there, and period.
with sums as (
    select
        chain_no,
        category_no,
        region_no,
        type_no,
        period_no,
        sum(weight) as priced,
        sum(weight * level * multiplier) / priced as value,
        sum(case when imputed then 0 else weight end) as seen
    from index_multipliers
    join index_kept using (group_no, region_no)
    where level * multiplier is not null
    group by chain_no, category_no, region_no, type_no, period_no
    having priced >= $min_priced
)

select chain, category, region, household_type, period, value, round(1 - seen, 12) + 0 as imputed_share
from index_chains
cross join (select distinct category_no, category from index_groups where kept_spend > 0)
cross join (select distinct type_no, household_type, region_no, region from index_households)
cross join index_periods
left join sums using (chain_no, category_no, region_no, type_no, period_no)
order by chain, category, region, household_type, period
