-- The sampled households, with their incomes as given or predicted.
select households.* replace (household_incomes.income as income), sample
from households
join household_incomes using (household_id)
join (select distinct household_id, sample from sample_weeks) using (household_id)
order by household_id
