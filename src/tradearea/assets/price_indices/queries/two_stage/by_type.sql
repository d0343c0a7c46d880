-- One row for each chain, kept category, household type and period.
select chain, category, household_type, period, value, imputed_share
from index_chains
cross join (select distinct category_no, category from index_groups where kept_spend > 0)
cross join (select distinct type_no as buyer_no, household_type from index_households)
cross join index_periods
left join index_second_stage using (buyer_no, chain_no, category_no, period_no)
order by chain, category, household_type, period
