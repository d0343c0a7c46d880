-- One row for each purchase at the index's chains, with numbers in place of text: later passes read only this.
select
    c.chain_no,
    p.product_no,
    h.household_no,
    d.period_no,
    d.quarter_no,
    l.quantity * p.volume as volume,
    l.spend
from purchases as l
join index_chains as c on c.chain = l.chain
join index_products as p on p.product_id = l.product_id
join index_households as h on h.household_id = l.household_id
join index_days as d on d.date = l.date
