-- The first and last day of runs of whole weeks, of about $rows lines. Each may cost a scan, so they are at most 20.
with running as (
    select period, sum(n_lines) over (order by period) - n_lines as before, sum(n_lines) over () as total
    from index_weeks
)

select min(period) as first_day, max(period) + 6 as last_day
from running
group by floor(before / greatest($rows, total / 20))
order by first_day
