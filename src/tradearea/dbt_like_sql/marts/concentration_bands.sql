-- One row for each model, set of guidelines and band of HHI: the tracts in it and what they are like. Each set of
-- guidelines counts every tract that has a store once.
-- key: model, guidelines, band
-- column guidelines: Whose bands these are: us-2023 or us-2010.
-- column band: One of low, moderate, high.
-- column hhi_from: Where the band starts. A tract exactly on a boundary is moderate.
-- column hhi_to: Where the band ends.
-- column n_tracts: Tracts in the band.
-- column population: People who live in them.
-- column mean_income: The mean of the tracts' income per head; null if the tracts have none.
-- column mean_density: The mean of their density.
-- column mean_stores: The mean number of stores in their choice sets.
-- column mean_owners: The mean number of owners in their choice sets.
with all_tracts as (
    select * from tracts
    -- Adds the column if the input has none.
    union all by name
    select null::double as income where false
),

limits as (
    select *
    from (values ('us-2023', 1000, 1800), ('us-2010', 1500, 2500)) as limits (guidelines, low, high)
),

bands as (
    select
        guidelines,
        unnest(['low', 'moderate', 'high']) as band,
        unnest([0, low, high]) as hhi_from,
        unnest([low, high, 10000]) as hhi_to
    from limits
),

convergence as (
    select model, bool_and(converged) as converged
    from fits
    group by model
),

banded as (
    select
        tract_concentration.model,
        limits.guidelines,
        case
            when tract_concentration.hhi < limits.low then 'low'
            when tract_concentration.hhi <= limits.high then 'moderate'
            else 'high'
        end as band,
        count(*) as n_tracts,
        sum(all_tracts.population) as population,
        avg(all_tracts.income) as mean_income,
        avg(model_tracts.density) as mean_density,
        avg(tract_concentration.n_stores) as mean_stores,
        avg(tract_concentration.n_owners) as mean_owners
    from tract_concentration
    join model_tracts using (model, tract_id)
    join all_tracts using (tract_id)
    cross join limits
    group by all
)

select
    model,
    guidelines,
    band,
    hhi_from,
    hhi_to,
    coalesce(n_tracts, 0) as n_tracts,
    coalesce(population, 0) as population,
    mean_income,
    mean_density,
    mean_stores,
    mean_owners,
    converged
from convergence
cross join bands
left join banded using (model, guidelines, band)
order by model, guidelines desc, hhi_from
