-- Every household of the panel, with its income as given or predicted.
select households.* replace (household_incomes.income as income)
from households
left join household_incomes using (household_id)
order by household_id
