-- One row for each merger, party and verdict: its stores that share a tract with another party's, by their diversion
-- to the other parties.
-- key: merger, owner, verdict
-- column owner: The party.
-- column n_competing: Its stores with this verdict that share a tract with a store of another party.
-- column n_diversion_to_5: Those whose diversion is 5% or less.
-- column n_diversion_5_to_10: Those whose diversion is over 5%, and 10% or less.
-- column n_diversion_10_to_20: Those whose diversion is over 10%, and 20% or less.
-- column n_diversion_over_20: Those whose diversion is over 20%.
with parties as (
    select merger, unnest(parties) as owner, converged
    from mergers
),

verdicts as (
    select *
    from (values ('no_concern', 1), ('scrutiny', 2), ('presumed', 3)) as verdicts (verdict, place)
),

competing as (
    select merger, owner, verdict, store_id, diversion
    from merger_stores
    where n_partner_stores > 0
)

select
    merger,
    owner,
    verdict,
    count(store_id) as n_competing,
    count(*) filter (diversion <= 0.05) as n_diversion_to_5,
    count(*) filter (diversion > 0.05 and diversion <= 0.1) as n_diversion_5_to_10,
    count(*) filter (diversion > 0.1 and diversion <= 0.2) as n_diversion_10_to_20,
    count(*) filter (diversion > 0.2) as n_diversion_over_20,
    converged
from parties
cross join verdicts
left join competing using (merger, owner, verdict)
group by merger, owner, verdict, place, converged
order by merger, owner, place
