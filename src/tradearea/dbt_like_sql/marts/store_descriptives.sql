-- One row for each model, format and numeric column of the stores, your own included: how its values are spread.
-- key: model, format, variable
-- column format: The stores' format; (all) for every store, and (none) for those whose format is blank.
-- column store_share: The format's share of the model's stores.
-- column revenue_share: Its share of their known revenue.
-- column variable: The column, or revenue / size.
-- column n: The stores that have a value, if it is under 1e150 in size.
-- column mean: Their mean.
-- column std_dev: Their sample standard deviation; null for a single value.
-- column lower_quartile: Their first quartile, interpolated.
-- column median: Their median.
-- column upper_quartile: Their third quartile, interpolated.
with all_stores as (
    select * from stores
    -- Adds the columns that the input lacks.
    union all by name
    select null::varchar as format, null::double as size, null::double as revenue where false
),

-- Columns that are not numbers become null, and unpivot drops nulls.
numbers as (
    select
        (store_id, period::varchar) as "(store)",
        case
            when regexp_matches(typeof(columns(*)), '^(DOUBLE|FLOAT|DECIMAL|[A-Z]*INT(EGER)?$)')
            then try_cast(columns(*) as double)
        end,
        revenue / nullif(size, 0) as "revenue / size"
    from all_stores
),

store_values as (
    unpivot numbers on columns(* exclude ("(store)")) into name variable value value
),

used as (
    select model_stores.model, model_stores.store_id, model_stores.period, all_stores.format, all_stores.revenue
    from model_stores
    join all_stores
        on all_stores.store_id = model_stores.store_id
        and all_stores.period::varchar is not distinct from model_stores.period
),

grouped as (
    select * replace ('(all)' as format) from used
    union all
    -- With no formats, these rows would only repeat the ones above.
    select * replace (coalesce(format, '(none)') as format) from used
    where format is distinct from '(all)' and model in (select model from used where format is not null)
),

-- The largest group is (all).
shares as (
    select
        model,
        format,
        count(*) / max(count(*)) over (partition by model) as store_share,
        sum(revenue) / nullif(max(sum(revenue)) over (partition by model), 0) as revenue_share
    from grouped
    group by model, format
)

select
    model,
    format,
    store_share,
    revenue_share,
    variable,
    count(*) as n,
    avg(value) as mean,
    stddev_samp(value) as std_dev,
    quantile_cont(value, [0.25, 0.5, 0.75])[1] as lower_quartile,
    quantile_cont(value, [0.25, 0.5, 0.75])[2] as median,
    quantile_cont(value, [0.25, 0.5, 0.75])[3] as upper_quartile
from grouped
join shares using (model, format)
join store_values on store_values."(store)" = (grouped.store_id, grouped.period)
-- Larger values, such as a GIS file's code for no data, would overflow the standard deviation.
where variable not in ('period', 'lat', 'lon', 'x', 'y', 'source_row') and abs(value) < 1e150
group by model, format, store_share, revenue_share, variable
order by model, format, variable
