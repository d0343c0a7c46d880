-- The regular products of the groups that every chain then sells.
select *
from index_regulars
where group_no in (
    select group_no
    from index_regulars
    group by group_no
    having count(distinct chain_no) = (select count(*) from index_chains)
)
