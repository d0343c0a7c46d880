-- The median price of a pack over the lines of the whole panel, sampled or not.
select product_id, chain, week, median(spend / quantity) as price, 'purchases' as source
from _lines
semi join _products using (product_id)
semi join _chains using (chain)
where is_kept
group by product_id, chain, week
