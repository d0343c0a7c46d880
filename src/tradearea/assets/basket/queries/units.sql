-- Packs as the model counts them: to the nearest whole one, from 1 to max_units.
select household_id, week, product_id, chain, quantity, least(greatest(round(quantity), 1), $max_units) as units
from _bought
semi join (from _weeks where not is_unknown) as known using (household_id, week)
where not is_far
order by household_id, week, product_id, chain
