-- One row for each category, chain and week with sales.
with by_state as materialized (
    select category, chain, state, period, banned, sum(quantity) as quantity
    from regression_store_prices
    where name = $name
    group by category, chain, state, period, banned
),

weekly as materialized (
    select
        category,
        chain,
        period,
        sum(quantity) as quantity,
        coalesce(sum(by_state.quantity) filter (banned), 0) / sum(by_state.quantity) as exposure
    from by_state
    group by category, chain, period
),

-- Every state that the chain is ever in, so that a week without sales does not change its kind.
footprints as (
    select
        category,
        chain,
        state,
        sum(quantity) filter (period between $base_first::date and $base_last::date) as base_quantity
    from by_state
    group by category, chain, state
),

laws as (
    select
        category,
        chain,
        period,
        case count(banned.state) when 0 then 'no_ban' when count(*) then 'ban_only' else 'both' end as kind,
        coalesce(sum(base_quantity) filter (banned.state is not null), 0) / sum(base_quantity) as base_exposure
    from weekly
    join footprints using (category, chain)
    left join index_banned as banned using (state, category, period)
    group by category, chain, period
)

select * from weekly join laws using (category, chain, period)
order by category, chain, period
