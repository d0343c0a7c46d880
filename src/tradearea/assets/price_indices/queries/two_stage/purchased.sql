-- What each household type bought of the kept products over the whole panel: one row for each product, with no chain,
-- and one for each chain and group, with no product. The panel spans at most $n_quarters.
with factors as (
    select household_no::bigint * $n_quarters + quarter_no as key, type_no, factor
    from index_factors
    join index_households using (household_no)
)

select product_no, chain_no, group_no, type_no, exact_sum(volume * factor) as volume, exact_sum(spend * factor) as spend
from index_lines
join (select key, group_no from index_kept) as kept on kept.key = product_no::bigint * $n_chains + chain_no
join factors on factors.key = household_no::bigint * $n_quarters + quarter_no
group by grouping sets ((product_no, type_no), (chain_no, group_no, type_no))
order by product_no, chain_no, group_no, type_no
