-- Up to $2 of each household's trips in its choice set, all equally likely. $1 is the seed.
select * exclude (left_out_because)
from shopping_trips
where left_out_because is null
qualify row_number() over (
    partition by household_id
    order by md5(concat_ws(chr(31), $1::bigint, 'trip', household_id, date, chain, store_id, store_drawn))
) <= $2
