"""The inputs in a few tables: their rows, how full their columns are, their owners, and the choice sets."""

from collections.abc import Collection, Iterator

from tradearea.errors import counted
from tradearea.report.source import Part, Source
from tradearea.report.summary import Summary, Table, Text
from tradearea.study.inputs import INPUTS

_OWNERS = 15
_LATEST = "from stores qualify period is not distinct from max(period) over ()"
_CHOICES = """
with sizes as (select model, tract_id, count(*) as n from choice_sets group by all)
select
    model,
    count(*) as tracts,
    median(coalesce(n, 0)) as median_stores,
    count(*) filter (n is null) as empty,
    coalesce(sum(population) filter (n is not null), 0) / sum(population) as covered,
    (from model_stores as s anti join choice_sets using (model, store_id) select count(*) where s.model = t.model) as idle
from model_tracts as t
join (select tract_id, population from tracts) using (tract_id)
left join sizes using (model, tract_id)
where model = ?
group by model
"""


def overview(source: Source, passed: Collection[str]) -> Iterator[Summary]:
    """`passed` holds the steps whose tables can be read."""
    read = [name for name in INPUTS if name in source.study.inputs and f"raw_{name}" in passed]
    if not read:
        return
    checked = [name for name in read if name in passed]
    columns = {
        "Input": "{input}",
        "Files": "{files:,}",
        "Rows": "{rows:,}",
        "Kept": "{kept:,}",
        "Partly blank": "{blank}",
    }
    rows = [_size(source, name, name in checked) for name in read]
    yield Summary("Inputs", Part.DATA, [Table(rows, columns, text=["Input", "Partly blank"])])
    if checked:
        aside = source.rows(
            "select input, model, reason, count(*) as n, min(id) as example from set_aside "
            "where list_contains(?, input) group by all order by input, n desc, reason",
            checked,
        )
        columns = {
            "Input": "{input}",
            "Model": "{model}",
            "Reason": "{reason}",
            "Such as": "{example}",
            "Rows": "{n:,}",
        }
        table = Table(aside, columns, text=list(columns)[:-1]) if aside else Text("Nothing.")
        yield Summary("What would be set aside", Part.DATA, [table])
    if "stores" in checked:
        yield _owners(source)
    models = [
        step.split("/")[1]
        for step in sorted(passed)
        if step.startswith("models/") and step.endswith("/choice_sets")
    ]
    if models:
        columns = {
            "Model": "{model}",
            "Tracts": "{tracts:,}",
            "Median choice set": "{median_stores:,.0f}",
            "Tracts with no store": "{empty:,}",
            "People with a store": "{covered:.1%}",
            "Stores in no choice set": "{idle:,}",
        }
        yield Summary(
            "Coverage", Part.DATA, [Table([source.row(_CHOICES, name) for name in models], columns)]
        )


def _size(source: Source, name: str, is_checked: bool) -> dict[str, object]:
    known = [column for column in source.db.table(f"raw_{name}").columns if column in INPUTS[name].columns]
    counts = "".join(f', count("{column}") as "{column}"' for column in known)
    found = source.row(
        f"select count(distinct source_file) as _files, count(*) as _rows{counts} from raw_{name}"
    )
    blanks = {
        column: found["_rows"] - found[column] for column in known if found[column] or column != "period"
    }
    return {
        "input": name,
        "files": found["_files"],
        "rows": found["_rows"],
        "kept": source.value(f"select count(*) from {name}") if is_checked else None,
        "blank": ", ".join(f"{column} ({n:,})" for column, n in blanks.items() if n),
    }


def _owners(source: Source) -> Summary:
    owners = source.rows(
        "select owner, count(*) as stores, array_to_string(list_sort(list(distinct chain))[:5], ', ') "
        f"|| if(count(distinct chain) > 5, ' and more', '') as chains from ({_LATEST}) "
        "group by owner order by stores desc, owner"
    )
    period, n_stores = (
        source.value("select max(period)::varchar from stores"),
        sum(row["stores"] for row in owners),
    )
    is_marked = "size_assumed" in source.db.table("stores").columns
    assumed = is_marked and source.value(f"select count(*) from ({_LATEST}) where size_assumed")
    words = Text(
        f"{counted(n_stores, 'store')} and {counted(len(owners), 'owner')}",
        period and f" in {period}",
        f", of which {sum(row['stores'] == 1 for row in owners):,} have one store.",
        assumed and f" Sizes are assumed for {counted(assumed, 'store')}.",
        len(owners) > _OWNERS and f" These are the largest {_OWNERS}.",
    )
    columns = {"Owner": "{owner}", "Stores": "{stores:,}", "Chains": "{chains}"}
    return Summary("Owners", Part.DATA, [words, Table(owners[:_OWNERS], columns, text=["Owner", "Chains"])])
