-- One row for each chain in the index.
select chain, (row_number() over (order by chain) - 1)::integer as chain_no
from (select unnest($chains::varchar[]) as chain)
