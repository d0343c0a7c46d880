-- One row for each period of length $1. `place` also counts the periods of quarters with no sales.
select quarter_no, date_diff($1, min(period) over (), period)::integer as place
from index_periods
order by period_no
