-- One row for each household type and kept group that it bought.
select type_no as buyer_no, type_no, category_no, group_no, sum(index_purchased.spend) as spend
from index_purchased
join index_groups using (group_no)
group by type_no, category_no, group_no
