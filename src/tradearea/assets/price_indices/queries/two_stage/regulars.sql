-- One row for each chain and product seen there in enough quarters, and in each year that it must be.
-- `quarters` has a bit for each quarter from $first, which starts a year, to $last. $in_each_year is their pattern.
with seen as (
    select chain_no, product_no, bitstring_agg(quarter_no, $first::integer, $last::integer) as quarters,
        exact_sum(spend) as spend
    from index_lines
    group by chain_no, product_no
)

select chain_no, product_no, group_no, seen.spend
from seen
join index_products using (product_no)
where bit_count(quarters) >= $min_quarters
    and regexp_full_match(quarters::varchar, $in_each_year)
order by chain_no, product_no
