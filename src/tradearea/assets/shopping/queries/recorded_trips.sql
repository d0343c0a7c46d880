-- One row for each household, day, chain and store as recorded. Purchases that name no store are one trip.
with located as (
    from purchases anti join (select id from set_aside where input = 'households' and model = 'shopping') on id = household_id
)

select household_id, date, date_trunc('week', date)::date as week, chain, store_id, sum(spend) as spend
from located
group by household_id, date, chain, store_id
