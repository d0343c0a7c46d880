-- One of each household's trips in its choice set, all equally likely.
with drawn as (
    select
        arg_min(t, md5(concat_ws(chr(31), $seed, 'trip', household_id, date, chain, store_id, store_drawn))) as trip
    from shopping_trips as t
    where left_out_because is null
    group by household_id
)

select * exclude (left_out_because) from (select unnest(trip) from drawn) order by household_id
