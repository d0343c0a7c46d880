-- One row for each trip, with a store drawn where only the chain was recorded.
-- One draw serves a household's week at a chain: a draw for each trip would make up two-stop weeks.
with candidates as (
    select
        household_id,
        week,
        chain,
        store_id,
        rank,
        $distance * distance + coalesce($log_size * ln(nullif(size, 0)), 0) as utility,
        -- Unlike hash(), MD5 is the same in every version of DuckDB.
        md5_number_lower(concat_ws(chr(31), $seed, 'store', household_id, week, store_id)) >> 12 as bits
    from (select distinct household_id, week, chain from recorded_trips where store_id is null)
    join household_choice_sets using (household_id, chain)
    where week between first_week and last_week
),

-- The highest utility plus a Gumbel shock is a draw from the logit.
drawn as (
    select
        household_id,
        week,
        chain,
        arg_max(store_id, if($nearest, -rank, utility - ln(-ln((bits + 0.5::double) / 2 ** 52)))) as drawn_id
    from candidates
    group by household_id, week, chain
),

placed as (
    select
        * exclude (store_id, drawn_id),
        coalesce(store_id, drawn_id) as store_id,
        store_id is null and drawn_id is not null as store_drawn
    from recorded_trips
    left join drawn using (household_id, week, chain)
)

select
    t.*,
    s.distance,
    case
        when t.store_id is null then 'no store of the chain'
        when s.store_id is null then 'store outside the set'
    end as left_out_because
from placed as t
left join household_choice_sets as s
    on s.household_id = t.household_id and s.store_id = t.store_id
    and t.week between s.first_week and s.last_week
