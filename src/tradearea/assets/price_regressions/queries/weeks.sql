-- One row for each week with sales.
select date_trunc('week', date)::date as period, count(*) as n_lines
from scanner
group by date_trunc('week', date)
