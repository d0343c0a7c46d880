-- One row for each merger and region with a tract in the overlap: the tracts and people that the screen flags.
-- key: merger, region
-- column region: The tracts' region.
-- column n_tracts: Tracts in the overlap: those with at least two parties in their choice set.
-- column population: People who live in them.
-- column n_scrutiny: Those tracts whose verdict is scrutiny.
-- column population_scrutiny: People who live in the tracts under scrutiny.
-- column n_presumed: Those tracts whose verdict is presumed.
-- column population_presumed: People who live in the presumed tracts.
with overlap as (
    select
        merger_tracts.merger,
        model_tracts.region,
        merger_tracts.verdict,
        tracts.population,
        mergers.converged
    from merger_tracts
    join mergers using (merger)
    join model_tracts using (model, tract_id)
    join tracts on tracts.tract_id = merger_tracts.tract_id
)

select
    merger,
    region,
    count(*) as n_tracts,
    sum(population) as population,
    count(*) filter (verdict = 'scrutiny') as n_scrutiny,
    coalesce(sum(population) filter (verdict = 'scrutiny'), 0) as population_scrutiny,
    count(*) filter (verdict = 'presumed') as n_presumed,
    coalesce(sum(population) filter (verdict = 'presumed'), 0) as population_presumed,
    converged
from overlap
group by merger, region, converged
order by merger, region
