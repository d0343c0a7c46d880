-- One row for each model: its fit, against the models that it can be compared with.
-- key: model
-- column comparison_group: Models share a number if they fit the same revenues of the same stores with the same kind of error. Their ssr, aic and bic can be compared, and no others.
-- column aic_above_best: Its AIC less the lowest of the converged models in its group; null if it did not converge or has none to compare with.
-- column bic_above_best: The same for BIC.
with samples as (
    select
        model,
        md5(string_agg(concat(md5(store_id), observed), ',' order by store_id) filter (in_objective)) as revenues
    from store_fit
    group by model
),

grouped as (
    select
        *,
        min(model) over alike as first_model,
        converged and count(*) filter (converged) over alike > 1 as has_rival,
        min(aic) filter (converged) over alike as best_aic,
        min(bic) filter (converged) over alike as best_bic
    from fits
    join fit_methods using (model)
    join samples using (model)
    window alike as (partition by error, revenues, case when aic is null and ssr > 0 then model end)
)

select
    model,
    dense_rank() over (order by first_model) as comparison_group,
    converged,
    error,
    n_stores,
    n_parameters,
    r2,
    ssr,
    aic,
    bic,
    case when has_rival then aic - best_aic end as aic_above_best,
    case when has_rival then bic - best_bic end as bic_above_best
from grouped
order by comparison_group, aic, model
