-- One row for each parameter and one column for each model, as text for reading: the estimate to four digits, then
-- its standard error or its status in brackets. Null if the model has no such parameter. The numbers are in estimates.
-- key: segment, parameter
with cells as (
    select
        segment,
        parameter,
        -- Named so as not to take a name that a model is likely to have.
        avg(position) over (partition by segment, parameter) as "(position)",
        model,
        concat(
            printf('%.4g', estimate),
            ' (',
            coalesce(printf('%.4g', std_error), status),
            ')',
            case when not converged then ' DID NOT CONVERGE' end
        ) as cell
    from estimates
),

side_by_side as (
    pivot cells on model using any_value(cell) group by segment, parameter, "(position)"
)

select * exclude ("(position)")
from side_by_side
order by segment, "(position)", parameter
