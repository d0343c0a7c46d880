-- One row for each store, category and week: the scanner index, with that week's chain and ban.
select
    indexed.* replace (coalesce(changes.chain, indexed.chain) as chain),
    banned.state is not null as banned
from index_by_store as indexed
semi join index_categories using (category)
left join index_changes as changes using (store_id, period)
left join index_banned as banned using (state, category, period)
where indexed.state is not null
