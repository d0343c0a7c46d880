-- The size of the sample, and what was changed or left out to make it.
with weeks as (
    select
        count(distinct household_id) as n_households,
        min(week) as first_week,
        max(week) as last_week,
        count(distinct week) as n_weeks,
        count(*) as n_household_weeks,
        count_if(listed) as n_listed,
        count_if(listed and not unlisted) as n_only_listed,
        count_if(unlisted) as n_unlisted,
        count_if(not listed and not unlisted) as n_empty
    from basket_weeks
    where model = $model
),

stays as (
    select (max(last_week) - min(first_week)) // 7 + 1 - sum((last_week - first_week) // 7 + 1) as absent
    from _spells
    group by household_id
),

units as (
    select
        count(*) as n_purchases,
        count_if(round(quantity) > units) as n_capped,
        count_if(abs(quantity - round(quantity)) > 1e-6) as n_rounded
    from basket_units
    where model = $model
)

select
    (select list(product_id order by position) from _products) as products,
    (select list(chain order by position) from _chains) as chains,
    weeks.*,
    units.*,
    (select sum(absent) from stays) as n_absent,
    (select count_if(is_unknown) from _weeks) as n_unknown,
    (select count_if(is_idle and not is_unknown) from _weeks) as n_idle,
    (
        select count(*) from _bought semi join (from basket_weeks where model = $model) as kept using (household_id, week)
        where is_far
    ) as n_far,
    (select avg((source = 'imputed')::integer) from basket_week_prices where model = $model) as imputed_share
from weeks, units
