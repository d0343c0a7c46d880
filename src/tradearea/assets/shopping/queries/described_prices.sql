-- The prices in each sample's choice sets. The weight is the number of household-week-stores that have the price.
with set_chains as (
    select household_id, first_week, last_week, chain, count(*) as stores
    from household_choice_sets
    semi join (select distinct chain from week_prices) using (chain)
    group by all
),

faced as (
    select sample, basket, week, chain, sum(stores)::double as weight
    from described_weeks
    join price_baskets using (household_id)
    join set_chains using (household_id)
    where week between first_week and last_week
    group by all
)

select sample, basket, week, chain, category, price, weight from faced join week_prices using (basket, week, chain)
