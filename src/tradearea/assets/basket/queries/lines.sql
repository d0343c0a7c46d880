-- Every line that shows a household buying something. One that was set aside still shows that it went shopping.
with doubtful as (
    select line.household_id, line.date, line.product_id, spelt.chain
    from raw_purchases as line
    semi join (from set_aside where input = 'purchases' and model is null) as aside using (source_file, source_row)
    left join chain_spellings as spelt on line.chain = spelt.written
    where coalesce(line.quantity, 1) > 0 and coalesce(line.spend, 0) >= 0 and line.date is not null
)

select household_id, date_trunc('week', date)::date as week, product_id, chain, quantity, spend, true as is_kept
from purchases
union all
select household_id, date_trunc('week', date)::date, product_id, chain, null, null, false
from doubtful
where household_id in (select household_id from households)
