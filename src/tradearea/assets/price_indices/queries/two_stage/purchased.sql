-- One row for each chain, product and household type: what that type bought over the whole panel.
select chain_no, product_no, type_no, sum(volume * factor) as volume, sum(spend * factor) as spend
from index_lines
join index_households using (household_no)
join index_factors using (household_no, quarter_no)
group by chain_no, product_no, type_no
