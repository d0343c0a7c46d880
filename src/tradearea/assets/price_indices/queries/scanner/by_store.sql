-- One row for each store, category and period. A product's pack price is its spend over its packs in the period.
with sales as (
    select
        store_id,
        product_id,
        date_trunc($period, date)::date as period,
        sum(spend) as spend,
        sum(quantity) as quantity
    from scanner
    group by store_id, product_id, date_trunc($period, date)
),

by_store as (
    select
        store_id,
        category,
        period,
        sum(spend * ln(spend / quantity)) / sum(spend) as value,
        sum(spend) as spend,
        sum(quantity) as quantity,
        count(*) as n_products
    from sales
    join (select product_id, category from products) using (product_id)
    group by store_id, category, period
)

select * from by_store left join index_stores using (store_id)
order by category, store_id, period
