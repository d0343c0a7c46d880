-- One row for each respondent to the income survey.
-- key: respondent_id
-- materialized: view
select *, case when income is null then 'no income' end as set_aside_reason
from raw_income_survey
qualify row_number() over (partition by respondent_id order by source_file, source_row) = 1
