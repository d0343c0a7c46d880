-- One row for each category. index_groups has each group's spend, and how much of it the index keeps.
with spending as (
    select
        category,
        sum(spend) as spend,
        sum(kept_spend) as kept_spend,
        count(*) as n_groups,
        count(*) filter (kept_spend > 0) as n_groups_kept
    from index_groups
    group by category
),

results as (
    select category, avg(imputed_share) as imputed_share, count(value) as n_values, count(*) as n_rows
    from price_indices
    where name = $name
    group by category
)

select
    spending.*,
    least(kept_spend / spend, 1) as coverage,
    imputed_share,
    coalesce(n_values, 0) as n_values,
    coalesce(n_rows - n_values, 0) as n_missing
from spending
left join results using (category)
order by category
