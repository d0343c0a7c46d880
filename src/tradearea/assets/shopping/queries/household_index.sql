-- An index with a basket for each household.
select household_id as basket, chain, category, period, value from household_price_indices where name = $name
