"""The input rows that were left out, and the stores that compete but were not fitted."""

from typing import Any

from tradearea.report.source import Part, Section, Source


def _read(source: Source) -> dict[str, Any]:
    reasons = source.rows(
        "select input, reason, model, count(*) as n, coalesce(min(distinct id, 3), []) as examples "
        "from set_aside group by input, reason, model order by input, model nulls first, n desc, reason"
    )
    unfitted = (
        "select model, left_out_because as reason, count(*) as n, min(store_id, 3) as examples from store_fit "
        "where not in_objective group by model, reason order by model, n desc, reason"
    )
    return {"reasons": reasons, "unfitted": source.rows(unfitted) if source.has("store_fit") else []}


SECTION = Section("set_aside", "Data set aside", ("set_aside",), _read, Part.SOURCES)
