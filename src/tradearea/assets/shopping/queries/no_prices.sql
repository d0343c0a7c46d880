-- The columns of week_prices, for a study that names no index.
select '' as basket, '' as chain, '' as category, null::date as week, null::double as price where false
