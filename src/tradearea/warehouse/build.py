"""One run: brings steps up to date in a private copy of the warehouse, and publishes it whole."""

import re
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from typing import Any

from tradearea.errors import InputError
from tradearea.study.folder import working_in
from tradearea.study.schema import Study
from tradearea.warehouse import catalog, freshness, versions
from tradearea.warehouse.connection import relations
from tradearea.warehouse.edits import undo_edits
from tradearea.warehouse.fingerprints import code_hash, digest, file_hash
from tradearea.warehouse.manifest import Manifest, Record, measure
from tradearea.warehouse.publishing import Draft, exclusive
from tradearea.warehouse.steps import Listener, Outcome, Step
from tradearea.warehouse.tables import Tables


class Build:
    def __init__(self, study: Study, steps: Sequence[Step], draft: Draft, listener: Listener) -> None:
        self.study, self.draft, self.db, self.listener = study, draft, draft.db, listener
        self.steps = _parents_first(steps)
        self.outcomes: dict[str, Outcome] = {}
        self._shared: dict[str, tuple[object, Any]] = {}
        self.db.execute(f"set memory_limit = '{study.memory_gb:f}GB'")
        same_code = versions.migrate(self.db) == code_hash()
        self.manifest = Manifest(self.db)
        self._changed = not freshness.is_as_published(study.folder) and undo_edits(
            self.manifest, listener.notice
        )
        # New code may define a table differently, so it starts every table afresh.
        gone = [name for name in self.manifest.records if not (same_code and self._is_complete(name))]
        self.manifest.remove(gone)
        versions.write_stamp(self.db, study.distance_unit)
        self._changed |= draft.gather() or bool(gone)

    @classmethod
    @contextmanager
    def open(cls, study: Study, steps: Sequence[Step], listener: Listener) -> Iterator["Build"]:
        with exclusive(study.folder, listener.notice):
            draft = Draft(study.folder, listener.notice)
            try:
                yield cls(study, steps, draft, listener)
            finally:
                draft.discard()

    def ensure(self, name: str) -> Outcome:
        """Runs the step unless its fingerprint is unchanged. Parents come first, so no child is left stale."""
        if name not in self.outcomes:
            step = self.steps[name]
            for parent in step.needs:
                self.passed(parent)
            began = time.perf_counter()
            fingerprint = self._fingerprint(step)
            record = self._reusable(step, fingerprint)
            reused = record is not None
            if record is None:
                self._run_batch(step)
                reads_files = step.reads_files or self._calls_a_macro(step)
                with working_in(self.study.folder) if reads_files else nullcontext():
                    record = self._run(step, fingerprint)
            self.outcomes[name] = Outcome(record.version, reused, record.metadata, record.findings)
            self.listener.finished(name, self.outcomes[name], time.perf_counter() - began)
        return self.outcomes[name]

    def publish(self) -> bool:
        """Brings every step up to date first. Returns False if there was nothing new to publish."""
        for name in self.steps:
            self.passed(name)
        inputs: dict[str, dict[str, str]] = {}
        for name, file, sha256 in self.db.sql("select input, file, sha256 from input_files").fetchall():
            inputs.setdefault(name, {})[file] = sha256
        hashes = {
            name: self.outcomes[step.name].metadata[name]
            for step in self.steps.values()
            for name in step.files
        }
        if self._changed:
            self.listener.progress("warehouse", "publishing")
            versions.write_stamp(self.db, self.study.distance_unit)
            hashes |= self.draft.publish(list(hashes))
        else:
            hashes |= self.draft.hash_if_untouched()
        self.draft.tidy()
        is_volatile = any(step.volatile or self._calls_a_macro(step) for step in self.steps.values())
        freshness.write_receipt(self.study, None if is_volatile else inputs, hashes)
        return self._changed

    def passed(self, name: str) -> Outcome:
        outcome = self.ensure(name)
        if fault := outcome.blocked_by(self.steps[name]):
            raise InputError(fault)
        return outcome

    def _fingerprint(self, step: Step) -> str:
        """That of a step with an adjustment starts with the part that an adjustment leaves as it is."""
        parents = [self.passed(parent).version for parent in step.needs]
        settings = step.settings() if callable(step.settings) else step.settings
        whole = digest([code_hash(), step.name, settings, parents])
        if step.adjustment is None:
            return whole
        parents = [
            _unadjusted(self.manifest.records[name].fingerprint) or version
            for name, version in zip(step.needs, parents, strict=True)
        ]
        return f"{digest([code_hash(), step.name, step.adjustment.unless_changed, parents])}:{whole}"

    def _calls_a_macro(self, step: Step) -> bool:
        """An analyst's macro can change unseen, as can a file or table that it reads, so such a step always runs."""
        written = "\n".join(filter(None, step.expressions))
        calls = (rf'(?<!\w){re.escape(name)}"?\s*(\(|/\*|--)' for name in self.draft.macros)
        return any(re.search(call, written, re.IGNORECASE) for call in calls)

    def _is_complete(self, name: str) -> bool:
        """Whether a recorded step is still in the study, and still has a result for each of its checks."""
        found = self.manifest.records[name].findings
        return name in self.steps and all(check.name in found for check in self.steps[name].checks)

    def _reusable(self, step: Step, fingerprint: str) -> Record | None:
        record = self.manifest.records.get(step.name)
        if record is None or record.fingerprint != fingerprint or self._calls_a_macro(step):
            return None
        return record if self._has_files(step, record) else None

    def _run_batch(self, step: Step) -> None:
        if step.batch is None or step.name in self._shared:
            return
        due = []
        for name in step.batch.steps:
            peer = self.steps[name]
            # A fault on the way to another step is that step's, and is raised again when its turn comes.
            with suppress(InputError):
                fingerprint = self._fingerprint(peer)
                if name not in self.outcomes and not self._reusable(peer, fingerprint):
                    due.append(name)
        if len(due) > 1:
            for table in step.appends:
                catalog.create(self.db, table)
            with Tables(self.db, step, self.draft.scratch, self.listener, self._shared) as tables:
                for name, result in zip(due, step.batch.run(tables, due), strict=True):
                    self._shared[name] = (None, result)

    def _has_files(self, step: Step, record: Record) -> bool:
        published = [self.study.folder / name for name in step.files]
        return all(file.is_file() and file_hash(file) == record.metadata.get(file.name) for file in published)

    def _run(self, step: Step, fingerprint: str) -> Record:
        self._changed, began = True, time.perf_counter()
        self.listener.progress(step.name, "")
        # A run that failed has no fingerprint, and may have left its tables half updated.
        last = self.manifest.records.get(step.name)
        calls_a_macro = self._calls_a_macro(step)
        kept = step.keeps if last and last.fingerprint and not calls_a_macro else ()
        run, metadata, adjusted = step.run, {}, None
        if (
            step.adjustment
            and last
            and not calls_a_macro
            and _unadjusted(last.fingerprint) == _unadjusted(fingerprint)
        ):
            run, metadata, adjusted, kept = step.adjustment.run, dict(last.metadata), last, tuple(step.tables)
        self.manifest.remove([step.name], kept)
        existing = relations(self.db)
        for output in step.outputs:
            if output.table in existing and output.table not in {*self.manifest.tables, *kept}:
                raise InputError(
                    f'The warehouse has a table or view "{output.table}" that tradearea did not make, and this '
                    f"study needs the name. Rename yours:  alter table {output.table} rename to my_{output.table}"
                )
            if output.table in catalog.definitions() and output.table not in existing:
                catalog.create(self.db, output.table)
        for table in step.appends:
            catalog.create(self.db, table)
        tables = Tables(self.db, step, self.draft.scratch, self.listener, self._shared)
        prefix = f"{step.section} " if step.section else ""
        findings: dict[str, str | None] = {}
        try:
            with tables:
                metadata |= run(tables) or {}
            for check in step.checks:
                message = check.test(tables) if check.test else "\n".join(tables.warnings.get(check.name, []))
                findings[check.name] = prefix + message if message else None
            findings = adjusted.findings if adjusted else findings
        except BaseException as error:
            # A batch goes on with other steps, which must find the tables that they share still ours.
            self.manifest.records[step.name] = Record("", "", list(step.outputs), [], {}, {})
            if isinstance(error, InputError) and prefix:
                raise InputError(f"{prefix}{error}") from None
            raise
        measured = [measure(self.db, output) for output in step.outputs]
        checksums = [checksum for _, checksum in measured]
        metadata |= {name: file_hash(self.draft.scratch / name) for name in step.files}
        metadata["rows"] = {
            output.table: count for output, (count, _) in zip(step.outputs, measured, strict=True)
        }
        version = digest([checksums, None if step.by_content else fingerprint])
        # With no fingerprint, it runs again even if the macro is dropped.
        fingerprint = "" if calls_a_macro else fingerprint
        record = Record(fingerprint, version, list(step.outputs), checksums, metadata, findings)
        self.manifest.add(step.name, record, time.perf_counter() - began)
        return record


def _parents_first(steps: Sequence[Step]) -> dict[str, Step]:
    """Otherwise in the plan's order, in which one model's steps run together and so load its market once."""
    by_name = {step.name: step for step in steps}
    ordered: dict[str, Step] = {}

    def add(names: Iterable[str]) -> None:
        for name in names:
            if name not in ordered:
                add(by_name[name].needs)
                ordered[name] = by_name[name]

    add(by_name)
    return ordered


def _unadjusted(fingerprint: str) -> str:
    return fingerprint.rpartition(":")[0]
