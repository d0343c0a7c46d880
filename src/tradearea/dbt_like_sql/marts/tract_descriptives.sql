-- One row for each model and variable: how the tracts' numeric columns, your own included, and their choice sets vary.
-- key: model, variable
-- column variable: The column, or one of: distance to nearest store, stores in choice set, stores in choice set: FORMAT.
-- column n: The tracts that have a value, if it is under 1e150 in size.
-- column mean: Their mean.
-- column std_dev: Their sample standard deviation; null for a single value.
-- column lower_quartile: Their first quartile, interpolated.
-- column median: Their median.
-- column upper_quartile: Their third quartile, interpolated.
with all_stores as (
    select * from stores
    -- Adds the column if the input has none.
    union all by name
    select null::varchar as format where false
),

-- Columns that are not numbers become null, and unpivot drops nulls.
numbers as (
    select
        tract_id as "(tract)",
        case
            when regexp_matches(typeof(columns(*)), '^(DOUBLE|FLOAT|DECIMAL|[A-Z]*INT(EGER)?$)')
            then try_cast(columns(*) as double)
        end
    from tracts
),

tract_values as (
    unpivot numbers on columns(* exclude ("(tract)")) into name variable value value
),

formats as (
    select model_stores.model, model_stores.store_id, all_stores.format
    from model_stores
    join all_stores
        on all_stores.store_id = model_stores.store_id
        and all_stores.period::varchar is not distinct from model_stores.period
),

-- The only pass over choice_sets, which is by far the largest input.
counts as materialized (
    select model, tract_id, format, count(*) as n_stores, min(distance) as nearest
    from choice_sets
    join formats using (model, store_id)
    group by model, tract_id, format
),

totals as (
    select model, tract_id, density, coalesce(sum(n_stores), 0) as n_stores, min(nearest) as nearest
    from model_tracts
    left join counts using (model, tract_id)
    group by model, tract_id, density
),

observations as (
    select model, variable, value
    from model_tracts
    join tract_values on tract_values."(tract)" = model_tracts.tract_id
    where variable not in ('density', 'lat', 'lon', 'x', 'y', 'source_row')
    union all
    select
        model,
        unnest(['density', 'stores in choice set', 'distance to nearest store']),
        unnest([density, n_stores, nearest])
    from totals
    union all
    select model, 'stores in choice set: ' || format, coalesce(n_stores, 0)
    from model_tracts
    join (select distinct model, format from formats where format is not null) as known using (model)
    left join counts using (model, tract_id, format)
)

select
    model,
    variable,
    count(*) as n,
    avg(value) as mean,
    stddev_samp(value) as std_dev,
    quantile_cont(value, [0.25, 0.5, 0.75])[1] as lower_quartile,
    quantile_cont(value, [0.25, 0.5, 0.75])[2] as median,
    quantile_cont(value, [0.25, 0.5, 0.75])[3] as upper_quartile
from observations
-- Larger values, such as a GIS file's code for no data, would overflow the standard deviation.
where abs(value) < 1e150
group by model, variable
order by model, variable
