-- One row for each chain, county and week of a category: the sample of the chain and season regressions.
select chain, state, county, period, value, kind, exposure, base_exposure
from regression_chain_prices
join chain_exposure using (name, category, chain, period)
where name = $name and category = $category
