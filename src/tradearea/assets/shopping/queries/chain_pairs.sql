-- In the weeks whose top two stores are of two chains: how often each chain gets a category that was bought.
with store_chains as (
    select household_id, week, store_id, min(chain) as chain
    from shopping_trips
    where left_out_because is null
    group by household_id, week, store_id
),

pairs as (
    select sample, w.household_id, w.week, a.chain as first_chain, b.chain as second_chain
    from described_weeks as w
    join store_chains as a on a.household_id = w.household_id and a.week = w.week and a.store_id = first_store_id
    join store_chains as b on b.household_id = w.household_id and b.week = w.week and b.store_id = second_store_id
    where a.chain <> b.chain
),

counted as (
    select
        sample,
        first_chain,
        second_chain,
        category,
        count(*) as n,
        count(*) filter (chain = first_chain) as first_wins
    from pairs
    join household_week_categories using (household_id, week)
    group by all
),

both_ways as (
    select sample, first_chain as chain, second_chain as other_chain, category, n, first_wins as wins from counted
    union all
    select sample, second_chain, first_chain, category, n, n - first_wins from counted
)

select sample, chain, other_chain, category, sum(n) as n_household_weeks, sum(wins) / sum(n) as share
from both_ways
group by sample, chain, other_chain, category
order by sample, chain, other_chain, category
