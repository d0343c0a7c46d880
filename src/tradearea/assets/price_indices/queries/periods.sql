-- One row for each period. A week belongs to the quarter of its Monday.
select distinct
    period,
    period_no,
    (4 * year(period) + quarter(period) - 1)::integer as quarter_no
from index_days
