-- One row for each week of a store with no ban whose chain is also under one: the sample of the spillover regressions.
select store_id, chain, state, period, value, kind, exposure, base_exposure
from regression_store_prices
join chain_exposure using (name, category, chain, period)
where name = $name and category = $category and kind = 'both' and not banned
