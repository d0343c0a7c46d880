-- One row for each household: all that it spent, inside its choice set or not, and on which days.
select
    household_id,
    sum(spend::decimal(18, 4))::double as spend,
    min(date) as "first",
    max(date) as "last",
    count(distinct date) as days
from shopping_trips
group by household_id
