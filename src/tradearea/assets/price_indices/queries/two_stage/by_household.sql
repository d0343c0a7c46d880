-- One row for each household from $first to $last, chain, category that it buys, and period.
select household_id, chain, category, period, value, imputed_share
from (select distinct buyer_no, category_no from index_baskets where buyer_no between $first and $last)
join index_households on household_no = buyer_no
join (select distinct category_no, category from index_groups) using (category_no)
cross join index_chains
cross join index_periods
left join index_second_stage using (buyer_no, chain_no, category_no, period_no)
