-- Of index $1 by the grouping $2: the mean imputed share, and how often it reaches $3.
select
    case $2 when 'chain' then chain when 'category' then category when 'period' then period::varchar
        else chain || ' in ' || category end as label,
    avg(imputed_share) as imputed, avg((imputed_share >= $3)::int) as wholly, count(*) as n
from price_indices
where name = $1 and value is not null
group by label
order by imputed desc, label
