-- A category's quantity is its spend over the price index.
select c.*, price, spend / price as quantity
from week_categories as c
join price_baskets using (household_id)
left join week_prices using (basket, chain, category, week)
