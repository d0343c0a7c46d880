-- One row for each purchase of a kept product from $1 to $2. Quarters count from $3, and there are $4 chains.
select listing_no, period_no, (quarter_no - $3)::integer as quarter_no, spend / volume as price
from index_lines
join (select key, listing_no from index_kept) on key = product_no::bigint * $4 + chain_no
where product_no between $1 and $2
