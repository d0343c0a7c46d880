-- One row for each state, category and week in which a ban is in force on the Monday.
select distinct bans.state, categories.category, weeks.period
from index_bans as bans
join index_categories as categories on coalesce(bans.category = categories.category, true)
join index_weeks as weeks
    on weeks.period between coalesce(bans.start, '-infinity'::date) and coalesce(bans."end", 'infinity'::date)
