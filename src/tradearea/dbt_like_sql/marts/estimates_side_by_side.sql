-- One row for each parameter and one column for each revenue model, as text for reading: the estimate to four digits, then
-- its standard error or its status in brackets. Null if the model has no such parameter. The last rows, named in
-- brackets, give the fit: AIC and BIC can be compared only within a comparison group. The numbers are in estimates
-- and model_comparison.
-- key: segment, parameter
with parameters as (
    select
        segment,
        parameter,
        -- Last, though a model with fewer parameters has it sooner.
        case when parameter = 'alpha' then 1e6 else avg(position) over (partition by segment, parameter) end as place,
        model,
        converged,
        concat(printf('%.4g', estimate), ' (', coalesce(printf('%.4g', std_error), status), ')') as cell
    from estimates
    semi join model_comparison using (model)
),

statistics as (
    select
        model,
        converged,
        unnest(['(R2 of log revenue)', '(AIC)', '(BIC)', '(comparison group)']) as parameter,
        unnest([1e6 + 1, 1e6 + 2, 1e6 + 3, 1e6 + 4]) as place,
        unnest([
            printf('%.4f', r2),
            printf('%.1f', aic),
            printf('%.1f', bic),
            printf('%d (%d stores, %s error)', comparison_group, n_stores, error)
        ]) as cell
    from (select distinct model, converged from estimates)
    join (select * exclude (converged) from model_comparison) using (model)
),

cells as (
    select
        segment,
        parameter,
        -- Named so as not to take a name that a model is likely to have.
        place as "(position)",
        model,
        cell || case when converged then '' else ' DID NOT CONVERGE' end as cell
    from (from parameters union all by name from statistics)
),

side_by_side as (
    pivot cells on model using any_value(cell) group by segment, parameter, "(position)"
)

select * exclude ("(position)")
from side_by_side
order by segment, "(position)", parameter
