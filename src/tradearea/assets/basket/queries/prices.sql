-- One row for each pair that the sample buys and each week in which it is taken to be on sale.
with seen as (
    from _seen
    qualify row_number() over (partition by product_id, chain, week order by source = 'scanner' desc) = 1
),

wanted as (
    from (select distinct product_id, chain from basket_units where model = $model)
    cross join (select distinct week from basket_weeks where model = $model)
),

candidates as (
    select w.*, s.week as seen_in, s.price, s.source
    from wanted as w
    asof join seen as s on w.product_id = s.product_id and w.chain = s.chain and w.week >= s.week
    union all
    select w.*, s.week, s.price, s.source
    from wanted as w
    asof join seen as s on w.product_id = s.product_id and w.chain = s.chain and w.week < s.week
)

select product_id, chain, week, price, if(seen_in = week, source, 'imputed') as source, seen_in
from candidates
where abs(seen_in - week) <= 7 * $max_fill
-- Of two weeks equally near, the dearer: a week in which nobody bought was probably not one of a promotion.
qualify row_number() over (partition by product_id, chain, week order by abs(seen_in - week), price desc, seen_in) = 1
order by product_id, chain, week
