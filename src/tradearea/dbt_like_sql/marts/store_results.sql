-- One row for each model and store: who and where it is, beside its observed and predicted revenue.
-- key: model, store_id
select
    store_fit.model,
    store_fit.store_id,
    stores.chain,
    stores.owner,
    stores.lat,
    stores.lon,
    store_fit.observed,
    store_fit.predicted,
    store_fit.residual,
    store_fit.in_objective,
    fits.converged,
    store_fit.modelled
from store_fit
join fits using (model)
join model_stores using (model, store_id)
join stores
    on stores.store_id = store_fit.store_id
    and stores.period::varchar is not distinct from model_stores.period
order by store_fit.model, store_fit.store_id
