"""Staged rows to checked tables, with the rest listed in `set_aside`."""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from tradearea.assets.inputs.checked_values import STORE_CHECKS, codes_check, own_columns_used
from tradearea.errors import InputError, counted, listing
from tradearea.estimation.core.placement import placement_fault
from tradearea.estimation.revenue.sample import unusable_tracts
from tradearea.spatial.density import density
from tradearea.study.folder import STUDY_FILE
from tradearea.study.inputs import INPUTS, InputSpec
from tradearea.study.schema import Study
from tradearea.subjects import query
from tradearea.warehouse import catalog
from tradearea.warehouse.steps import Check, Output, Step
from tradearea.warehouse.tables import Tables

# A file this small is judged with the others: two rows of five say little.
_SMALL_FILE = 30
_IN_FORMULAS = ("stores", "tracts", "distances", "households", "products")
_REFERS_TO = {"distances": ["tract", "store"], "tract_households": ["tract"], "trips": ["household", "store"]}


def checked_step(study: Study, name: str) -> Step:
    if name == "tracts":
        return _tracts_step(study)
    spec = INPUTS[name]
    if fault := study.lacks(*spec.needs):
        raise InputError(f"{STUDY_FILE}: [inputs.{name}] {fault}")
    step = split_step(study, name, lambda tables: split(tables, spec, f"stg_{name}"))
    if name == "stores":
        return replace(step, checks=(*step.checks, *STORE_CHECKS))
    if name in _REFERS_TO:
        ids = Check(
            "ids_match",
            "No id has lost its leading zeros.",
            lambda tables: lost_zeros(tables, name, _REFERS_TO[name]),
            blocking=True,
        )
        return replace(step, checks=(ids, *step.checks))
    return step


def split_step(study: Study, name: str, run: Callable[[Tables], None]) -> Step:
    limit = study.inputs[name].max_set_aside
    used = own_columns_used(study) if name in _IN_FORMULAS else []
    codes = [codes_check(study, name, used)] * (name in _IN_FORMULAS)
    return Step(
        name,
        "inputs",
        _about(INPUTS[name]),
        run,
        (Output(name), Output("set_aside", {"input": name, "model": None})),
        needs=(f"stg_{name}",),
        settings=[limit, used],
        checks=(*set_aside_checks(name, None, limit), *codes),
        by_content=True,
    )


def _about(spec: InputSpec) -> str:
    if spec.name == "tracts":
        return "The checked tracts: one row for each tract_id that is not set aside, from its latest period."
    return f"The checked {spec.name}: one row for each {' and '.join(spec.key) or spec.noun} that is not set aside."


def split(tables: Tables, spec: InputSpec, staged: str) -> None:
    kept = f"select * exclude (set_aside_reason) from {staged} where set_aside_reason is null"
    tables.db.execute(f"create table {spec.name} as {kept} order by source_file, source_row")
    ids = " || ' to ' || ".join(column for column in spec.key if column != "period")
    period = "period, " * ("period" in spec.key and not spec.named_by)
    if spec.named_by:
        ids = f"concat_ws(', ', {', '.join(spec.named_by)})"
    tables.insert(
        "set_aside",
        f"select {ids} as id, set_aside_reason as reason, {period}source_file, source_row "
        f"from {staged} where set_aside_reason is not null order by source_file, source_row",
    )
    comments = catalog.glossary() | catalog.comments_of(tables.db, f"stg_{spec.name}")
    catalog.describe(tables.db, spec.name, _about(spec), comments)


def _tracts_step(study: Study) -> Step:
    """Also sets aside the tracts that no model can use, and adds density over the rest."""

    def run(tables: Tables) -> None:
        tracts = tables.read("from stg_tracts order by tract_id")
        reasons = tracts.pop("set_aside_reason").astype("str").fillna(_unusable_by_all(study, tables, tracts))
        found = pd.DataFrame({"tract_id": tracts["tract_id"], "set_aside_reason": reasons})
        if "density" not in tracts:
            usable = tracts[reasons.isna()]
            found["density"] = pd.Series(density(usable), index=usable.index, dtype=float)
        tables.temporary("found", found)
        judged = "(select * exclude (set_aside_reason) from stg_tracts) join found using (tract_id)"
        split(tables, INPUTS["tracts"], judged)
        tables.db.execute(f"create table tract_periods as {query('inputs/tract_periods')}")
        about = "One row for each tract and period, if the tracts have several. The table tracts has each one's latest."
        catalog.describe(tables.db, "tract_periods", about, catalog.comments_of(tables.db, "tracts"))
        if tracts["period"].isna().all():
            tables.db.execute("alter table tracts drop column period")

    step = split_step(study, "tracts", run)
    step = replace(step, outputs=(*step.outputs, Output("tract_periods")))
    if "stores" not in study.inputs:
        return step
    placed = Check("same_map_as_stores", "Stores and tracts lie together.", _misplaced, blocking=True)
    formulas = [(model.utility, model.outside) for model in study.revenue_models.values()]
    return replace(
        step, needs=(*step.needs, "stores"), settings=[step.settings, formulas], checks=(*step.checks, placed)
    )


def _unusable_by_all(study: Study, tables: Tables, tracts: pd.DataFrame) -> pd.Series:
    reasons = pd.Series(None, index=tracts.index, dtype="str")
    for i, (name, model) in enumerate(study.revenue_models.items()):
        try:
            lacking = unusable_tracts(tracts, tables.read("from stores limit 0"), model)
        except InputError as error:
            raise InputError(f"[models.{name}] {error}") from None
        reasons = reasons.where(lacking.notna()) if i else lacking
    return reasons


def _misplaced(tables: Tables) -> str | None:
    stores, tracts = (
        tables.read(f"select {noun}_id, lat, lon, source_file, source_row from {noun}s")
        for noun in ("store", "tract")
    )
    return placement_fault(stores, tracts) if len(stores) and len(tracts) else None


def lost_zeros(tables: Tables, name: str, nouns: list[str]) -> str | None:
    """An id in the input `name` that matches one of a noun's own input but for its leading zeros."""
    for noun in nouns:
        found = tables.rows(
            f"""
            with strays as (
                select {noun}_id, source_file, min(source_row) as source_row
                from raw_{name} anti join raw_{noun}s using ({noun}_id) group by all
            )
            select a.source_file, a.source_row, a.{noun}_id, b.source_file, b.{noun}_id
            from strays as a join raw_{noun}s as b on ltrim(a.{noun}_id, '0') = ltrim(b.{noun}_id, '0')
            order by all limit 1
            """
        )
        if found:
            [(file, row, stray, other_file, known)] = found
            section = name if len(stray) < len(known) else f"{noun}s"
            return (
                f"{file}, row {row}: {noun}_id is {stray}, and {other_file} has {known}. One of them has lost a "
                f"leading zero.\nSet  digits = {{ {noun}_id = {max(len(stray), len(known))} }}  under [inputs.{section}]."
            )
    return None


def set_aside_checks(name: str, model: str | None, limit: float) -> tuple[Check, Check]:
    """Too many rows set aside stop the run, and any at all give a warning."""

    def reasons(tables: Tables, condition: str, *parameters: object) -> list[tuple[str, int]]:
        query = (
            "select reason || coalesce(' in ' || period, '') as why, count(*) as n from set_aside "
            f"where input = ? and {condition} group by why order by n desc, why"
        )
        return tables.rows(query, name, *parameters)

    def too_many(tables: Tables) -> str | None:
        rows = f"raw_{name}" if INPUTS[name].by_file else f"stg_{name}"
        totals = tables.rows(f"select source_file, count(*) from {rows} group by all order by all")
        groups = [([file], total) for file, total in totals if total >= _SMALL_FILE]
        for files, total in [*groups, ([file for file, _ in totals], sum(total for _, total in totals))]:
            found = reasons(
                tables, "list_contains(?, source_file) and (model is null or model = ?)", files, model
            )
            if (count := sum(n for _, n in found)) > limit * total + 1e-9:
                return (
                    f"{listing(files)}: {count:,} of {counted(total, 'row')} would be set aside "
                    f"({listing(f'{n:,} with {reason}' for reason, n in found)}), more than the {limit:.0%} allowed.\n"
                    "Check that the right columns are read or, if this is expected, raise max_set_aside "
                    f"under [inputs.{name}]."
                )
        return None

    def any_at_all(tables: Tables) -> str | None:
        if not (found := reasons(tables, "model is not distinct from ?", model)):
            return None
        count = counted(sum(n for _, n in found), INPUTS[name].noun)
        return f"{count} set aside ({listing(f'{n:,} with {reason}' for reason, n in found)}). See the table set_aside."

    return (
        Check("mostly_kept", f"At most {limit:.0%} of a file is set aside.", too_many, blocking=True),
        Check("all_kept", "No row is set aside.", any_at_all),
    )
