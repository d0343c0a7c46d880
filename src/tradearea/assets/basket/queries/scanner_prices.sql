-- Spend over packs, in all of a chain's stores. Sums are ordered so that the last digit is the same in every run.
select
    line.product_id,
    store.chain,
    date_trunc('week', line.date)::date as week,
    sum(line.spend order by line.spend) / sum(line.quantity order by line.quantity) as price,
    'scanner' as source
from scanner as line
join chain_by_store as store
    on line.store_id = store.store_id
    and line.date >= coalesce(store.first_day, '-infinity'::date)
    and line.date < coalesce(store.end_day, 'infinity'::date)
where line.product_id in (select product_id from _products) and store.chain in (select chain from _chains)
group by all
