-- One row for each chain, product and household type: what that type bought over the whole panel.
select chain_no, product_no, type_no, sum(volume) as volume, sum(spend) as spend
from index_lines
join index_households using (household_no)
group by chain_no, product_no, type_no
