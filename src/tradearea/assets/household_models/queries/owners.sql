-- Each chain's owners, in the last period that lists the chain.
with latest as (
    from stores qualify period::varchar is not distinct from max(period::varchar) over (partition by chain)
)

select chain, min(owner) as owner, count(distinct owner) as n_owners from latest group by chain
