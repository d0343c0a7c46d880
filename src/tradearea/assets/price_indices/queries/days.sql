-- One row for each day of each quarter in which the index's chains sold anything, from the first sale to the last.
with dates as (
    select distinct date from purchases semi join index_chains using (chain)
),

days as (
    select unnest(generate_series(min(date), max(date), interval 1 day))::date as date from dates
)

select
    date,
    date_trunc($period, date)::date as period,
    (dense_rank() over (order by date_trunc($period, date)) - 1)::integer as period_no,
    (4 * year(date) + quarter(date) - 1)::integer as quarter_no
from days
where date_trunc('quarter', date) in (select date_trunc('quarter', date) from dates)
