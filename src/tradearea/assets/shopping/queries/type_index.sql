-- An index with a basket for each household type and, if it has regions, each region.
select concat_ws(chr(31), household_type, region) as basket, chain, category, period, value
from price_indices
where name = $name
