-- One row for each household, week in the sample and listed chain at which it bought something that is not listed.
select distinct household_id, week, chain
from _lines
semi join _chains using (chain)
semi join (from basket_weeks where model = $model) as kept using (household_id, week)
where not coalesce(product_id in (select product_id from _products), false)
order by household_id, week, chain
