-- The index that each listed household-week faces.
select household_id, wave, chain, category, price
from listed_weeks
join price_baskets using (household_id)
join week_prices using (basket, week)
