-- One row for each model and chain: how many stores it has, how widely they are spread, and their size and revenue.
-- key: model, chain
-- column format: The format of most of its stores; (none) if that is blank. Ties go to the first by name.
-- column n_stores: The chain's stores in the model.
-- column n_regions: The regions that they are in.
-- column stores_per_region: Stores for each of those regions.
-- column revenue: The total revenue of those whose revenue is known; null if none is.
-- column mean_revenue: Their mean revenue.
-- column mean_size: The mean floor area of those whose size is known.
-- column mean_revenue_per_size: The mean of revenue over size, where both are known and size is not 0.
with all_stores as (
    select * from stores
    -- Adds the columns that the input lacks.
    union all by name
    select null::varchar as format, null::double as size, null::double as revenue where false
),

used as (
    select
        model_stores.model,
        model_stores.region,
        all_stores.chain,
        coalesce(all_stores.format, '(none)') as format,
        all_stores.size,
        all_stores.revenue
    from model_stores
    join all_stores
        on all_stores.store_id = model_stores.store_id
        and all_stores.period::varchar is not distinct from model_stores.period
),

main_formats as (
    select model, chain, format
    from used
    group by model, chain, format
    qualify row_number() over (partition by model, chain order by count(*) desc, format) = 1
)

select
    model,
    chain,
    main_formats.format,
    count(*) as n_stores,
    count(distinct region) as n_regions,
    n_stores / nullif(n_regions, 0) as stores_per_region,
    sum(used.revenue) as revenue,
    avg(used.revenue) as mean_revenue,
    avg(size) as mean_size,
    avg(used.revenue / nullif(size, 0)) as mean_revenue_per_size
from used
join main_formats using (model, chain)
group by model, chain, main_formats.format
order by model, chain
