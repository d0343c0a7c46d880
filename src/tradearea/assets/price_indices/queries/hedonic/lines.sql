-- The purchases from product $first to $last that have every characteristic.
select
    product_no,
    chain_no,
    period_no,
    region_no,
    ln(spend / volume) as log_price
from index_lines
join (select household_no, region_no from index_households) using (household_no)
semi join index_described using (product_no)
where product_no between $first and $last
