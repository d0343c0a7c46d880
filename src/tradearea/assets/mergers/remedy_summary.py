"""A merger's remedy in words and tables."""

from tradearea.competition.remedies.wording import LEFT, findings
from tradearea.errors import counted, listing
from tradearea.report.source import Part, Source
from tradearea.report.stores import store_label
from tradearea.report.summary import Block, Bold, Summary, Table, Text

_SOLD = """
select sold.*, coalesce(region, '(none)') as region, price_change
from merger_remedies as sold
left join (select store_id, region from PLACES) using (store_id)
left join (select merger, store_id, price_change from remedy_store_prices) using (merger, store_id)
where merger = $1 order by n_tracts_relying desc, n_areas_relying desc, store_id
"""
_OVER_CAP = """
select list(store_id order by price_change desc, store_id) from remedy_store_prices
where merger = ? and price_change > ?
"""


def remedy(source: Source, name: str) -> Summary:
    """The first of its details is the table of stores to sell."""
    row = source.row("from remedy_summary where merger = ?", name)
    model, clears = row["model"], row["clears"]
    places = "model_stores where model = $2" if model else "merger_areas where merger = $2"
    sold = source.rows(_SOLD.replace("PLACES", places), name, model or name)
    columns = {"Store to sell": "{store_id}", "Seller": "{owner}"}
    columns |= {"Buyer": "{buyer}"} if len(row["buyers"]) > 1 else {}
    columns |= {"Chain": "{chain}"} if any(each["chain"] != each["owner"] for each in sold) else {}
    columns |= {"Region": "{region}"} if any(each["region"][:1] != "(" for each in sold) else {}
    amounts = {"Predicted revenue": "{predicted:,.0f}"} if model else {}
    amounts |= {"Tracts that rely on it": "{n_tracts_relying:,}"} if "tracts" in clears else {}
    amounts |= {"Areas that rely on it": "{n_areas_relying:,}"} if "areas" in clears else {}
    amounts |= {"Its price after the sale": "{price_change:+.2%}"} if row["loss_after"] is not None else {}
    locate = ("Store to sell", "store_id")
    details: list[Block] = [
        Table(sold, columns | amounts, list(columns), "merger_remedies", printed=30, locate=locate)
    ]
    for unit, key, lead in (("tract", "tract_id", ""), ("area", "store_id", "round ")):
        query = f"select list({key} order by {key}) from remedy_{unit}s where merger = ? and outcome = ?"
        for outcome, reason in LEFT.items() if f"{unit}s" in clears else ():
            if ids := source.value(query, name, outcome):
                ids = [store_label(source, each) for each in ids] if unit == "area" else ids
                words = f", {counted(len(ids), unit)} ({lead}{listing(ids, 4)}): {reason}."
                details.append(Text(Bold(outcome.capitalize()), words, style="note"))
    if row["n_over_cap_after"]:
        ids = [store_label(source, each) for each in source.value(_OVER_CAP, name, row["max_price_rise"])]
        words = f", {counted(len(ids), 'store')}, from the highest rise down: {listing(ids, 4)}."
        details.append(Text(Bold("Over the cap"), words, style="note"))
    said = [Text(" ".join(paragraph)) for paragraph in findings(row)]
    return Summary(f"Remedy for {name}", Part.ANSWER, said, details, model, ("merger", name))
