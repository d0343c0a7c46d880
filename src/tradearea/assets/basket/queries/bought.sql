-- One row for each sampled household, week and listed pair that it bought.
select household_id, week, product_id, chain, sum(quantity) as quantity, coalesce(any_value(distance) = 'inf', false) as is_far
from _lines
semi join _products using (product_id)
semi join _chains using (chain)
semi join _spells using (household_id)
left join _distances using (household_id, chain)
where is_kept and week between $first_week and $last_week
group by household_id, week, product_id, chain
