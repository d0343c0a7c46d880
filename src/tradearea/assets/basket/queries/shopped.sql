-- One row for each household and week with a purchase, at any date.
with judged as (
    select
        household_id,
        week,
        is_kept,
        -- A set-aside line with no chain may have been at a listed one.
        coalesce(product_id in (select product_id from _products), false)
            and (chain is null or chain in (select chain from _chains)) as is_listed
    from _lines
)

select household_id, week, bool_or(not is_listed) as unlisted, bool_or(is_listed and not is_kept) as is_unknown
from judged
group by household_id, week
