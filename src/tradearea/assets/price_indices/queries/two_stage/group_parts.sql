-- What one batch of products adds to each chain, group, household type and period. Each type's weights are a column,
-- which is several times faster than a row for each type.
with sums as (
    select
        chain_no,
        group_no,
        period_no,
        sum(columns('^weight_(\d+)$') * price) as "price_\1",
        sum(columns('^weight_(\d+)$') * imputed) as "imputed_\1"
    from index_product_prices
    join (from index_weight_columns where product_no between $first and $last) using (chain_no, product_no)
    group by chain_no, group_no, period_no
),

by_type as (
    select
        chain_no,
        group_no,
        period_no,
        unnest(range($n_types))::integer as type_no,
        unnest(list_value(*columns('^price_'))) as price,
        unnest(list_value(*columns('^imputed_'))) as imputed
    from sums
)

select * from by_type where price is not null
