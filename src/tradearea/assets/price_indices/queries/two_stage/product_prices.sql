-- One row for each chain, kept product from $first to $last, and period.
with lines as materialized (
    select chain_no, product_no, period_no, quarter_no, spend / volume as price
    from index_lines
    semi join index_kept using (chain_no, product_no)
    where product_no between $first and $last
),

by_period as materialized (
    select chain_no, product_no, period_no, median(price) as price
    from lines
    group by chain_no, product_no, period_no
),

by_quarter as (
    select chain_no, product_no, quarter_no, median(price) as price
    from lines
    group by chain_no, product_no, quarter_no
),

quarters as materialized (
    select chain_no, product_no, quarter_no, price
    from (select chain_no, product_no from index_kept where product_no between $first and $last)
    cross join (select distinct quarter_no from index_periods)
    left join by_quarter using (chain_no, product_no, quarter_no)
),

gaps as materialized (
    select chain_no, product_no, period_no, period, quarters.price
    from quarters
    join index_periods using (quarter_no)
    anti join by_period using (chain_no, product_no, period_no)
),

-- Only a quarter's first and last prices can be the nearest to an empty quarter.
edges as materialized (
    select chain_no, product_no, unnest([min(period), max(period)]) as period,
        unnest([arg_min(price, period), arg_max(price, period)]) as price
    from by_period
    join index_periods using (period_no)
    semi join (select chain_no, product_no from quarters where price is null) using (chain_no, product_no)
    group by chain_no, product_no, quarter_no
),

nearest as (
    select
        gap.chain_no,
        gap.product_no,
        gap.period_no,
        -- A tie goes to the earlier period.
        case
            when later.price is null
                or date_diff($period, earlier.period, gap.period) <= date_diff($period, gap.period, later.period)
            then earlier.price
            else later.price
        end as price
    from (from gaps where price is null) as gap
    asof left join edges as earlier
        on earlier.chain_no = gap.chain_no and earlier.product_no = gap.product_no and earlier.period <= gap.period
    asof left join edges as later
        on later.chain_no = gap.chain_no and later.product_no = gap.product_no and later.period >= gap.period
)

select chain_no, product_no, period_no, price, 0.0::double as imputed from by_period
union all
select chain_no, product_no, period_no, price, 1 from gaps where price is not null
union all
select chain_no, product_no, period_no, price, 1 from nearest
