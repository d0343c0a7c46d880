-- One row for each merger and party: how many of its stores meet the other parties', and how many are flagged.
-- key: merger, owner
-- column owner: The party.
-- column n_stores: Its stores that have customers.
-- column n_competing: Those that share a tract with a store of another party.
-- column mean_partner_stores: How many of the other parties' stores a competing store meets, on average; null if none competes.
-- column n_diversion_over_5: Stores whose diversion to the other parties is over 5%.
-- column n_diversion_over_10: Stores whose diversion to the other parties is over 10%.
-- column n_diversion_over_20: Stores whose diversion to the other parties is over 20%.
-- column n_scrutiny: Stores whose verdict is scrutiny.
-- column n_presumed: Stores whose verdict is presumed.
with parties as (
    select merger, unnest(parties) as owner, converged
    from mergers
)

select
    merger,
    owner,
    count(store_id) as n_stores,
    count(*) filter (n_partner_stores > 0) as n_competing,
    avg(n_partner_stores) filter (n_partner_stores > 0) as mean_partner_stores,
    count(*) filter (diversion > 0.05) as n_diversion_over_5,
    count(*) filter (diversion > 0.1) as n_diversion_over_10,
    count(*) filter (diversion > 0.2) as n_diversion_over_20,
    count(*) filter (verdict = 'scrutiny') as n_scrutiny,
    count(*) filter (verdict = 'presumed') as n_presumed,
    converged
from parties
left join merger_stores using (merger, owner)
group by merger, owner, converged
order by merger, owner
