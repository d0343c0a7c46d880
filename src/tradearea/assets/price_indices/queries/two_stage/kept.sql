-- The regular products of the groups that every chain then sells. A listing is a product at a chain.
-- Lines are joined to `key`, because DuckDB joins on one small number three times as fast as on two.
select
    *,
    (row_number() over (order by product_no, chain_no) - 1)::integer as listing_no,
    product_no::bigint * $n_chains + chain_no as key
from index_regulars
where group_no in (
    select group_no
    from index_regulars
    group by group_no
    having count(distinct chain_no) = $n_chains
)
