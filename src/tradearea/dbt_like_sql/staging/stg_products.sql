-- One row for each product, with the reason if it is set aside whatever its pack size.
-- key: product_id
-- materialized: view
with unrepeated as (
    select *
    from raw_products
    qualify row_number() over (partition by product_id order by source_file, source_row) = 1
)

select
    *,
    case
        when product_group is null then 'no product group'
        when category is null then 'no category'
    end as set_aside_reason
from unrepeated
