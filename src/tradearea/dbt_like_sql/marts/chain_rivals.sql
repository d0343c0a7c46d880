-- One row for each model and chain that has customers: the two chains that gain most of what it loses, and the
-- outside good.
-- key: model, chain
-- column predicted: The model's revenue for all of the chain's stores.
-- column first_rival: The chain to which it diverts most; null if it meets no other. Ties go to the first by name.
-- column first_diversion: Diversion to the first rival.
-- column first_semi_elasticity: The proportional change in its revenue from one more unit of the first rival's utility.
-- column second_rival: The chain to which it diverts next most; null if it meets fewer than two.
-- column second_diversion: Diversion to the second rival.
-- column second_semi_elasticity: The proportional change in its revenue from one more unit of the second rival's utility.
-- column outside_diversion: Diversion to the outside good.
-- column outside_semi_elasticity: The proportional change in its revenue from one more unit of the outside good's utility.
with rivals as (
    select
        model,
        from_chain as chain,
        to_chain,
        diversion,
        semi_elasticity,
        row_number() over (partition by model, from_chain order by diversion desc, to_chain) as place
    from chain_diversion
    where to_chain not in ('(outside)', from_chain) and diversion > 0
    qualify place <= 2
),

outside as (
    select model, from_chain as chain, diversion, semi_elasticity
    from chain_diversion
    where to_chain = '(outside)'
),

convergence as (
    select model, bool_and(converged) as converged
    from fits
    group by model
)

select
    model,
    chain,
    chain_elasticities.predicted,
    chain_elasticities.own_semi_elasticity,
    closest.to_chain as first_rival,
    closest.diversion as first_diversion,
    closest.semi_elasticity as first_semi_elasticity,
    runner_up.to_chain as second_rival,
    runner_up.diversion as second_diversion,
    runner_up.semi_elasticity as second_semi_elasticity,
    outside.diversion as outside_diversion,
    outside.semi_elasticity as outside_semi_elasticity,
    convergence.converged
from chain_elasticities
join convergence using (model)
left join (select * from rivals where place = 1) as closest using (model, chain)
left join (select * from rivals where place = 2) as runner_up using (model, chain)
left join outside using (model, chain)
order by model, chain
