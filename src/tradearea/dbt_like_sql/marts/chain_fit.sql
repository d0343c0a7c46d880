-- One row for each model and chain: how well its stores are fitted.
-- key: model, chain
-- column n_stores: The chain's stores in the model.
-- column n_fitted: Those of them in the objective.
-- column observed: Revenue of the stores in the objective.
-- column predicted: The model's revenue for those same stores.
-- column rms_residual: The root mean square of their residuals in log revenue.
select
    model,
    chain,
    count(*) as n_stores,
    count(*) filter (in_objective) as n_fitted,
    sum(observed) filter (in_objective) as observed,
    sum(predicted) filter (in_objective) as predicted,
    sqrt(avg(residual * residual) filter (in_objective)) as rms_residual
from store_results
group by model, chain
order by model, chain
