-- One row for each merger and band of density: the verdicts of the tracts in the overlap.
-- key: merger, band
-- column band: By density: low (under 1,500), medium, high (over 4,000), and unknown if a tract has none.
-- column n_tracts: Tracts in the overlap and the band.
-- column n_no_concern: Those whose verdict is no_concern.
-- column n_scrutiny: Those whose verdict is scrutiny.
-- column n_presumed: Those whose verdict is presumed.
with bands as (
    select *
    from (values ('low', 1), ('medium', 2), ('high', 3), ('unknown', 4)) as bands (band, place)
),

overlap as (
    select
        merger,
        verdict,
        case
            when density is null then 'unknown'
            when density < 1500 then 'low'
            when density <= 4000 then 'medium'
            else 'high'
        end as band
    from merger_tracts
    join mergers using (merger)
    join model_tracts using (model, tract_id)
)

select
    merger,
    band,
    count(verdict) as n_tracts,
    count(*) filter (verdict = 'no_concern') as n_no_concern,
    count(*) filter (verdict = 'scrutiny') as n_scrutiny,
    count(*) filter (verdict = 'presumed') as n_presumed,
    converged
from mergers
cross join bands
left join overlap using (merger, band)
group by merger, band, place, converged
having band <> 'unknown' or n_tracts > 0
order by merger, place
