"""Following each recording of a plan to its row, or to a line that says why it has none."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from sleeptransform.errors import ParameterError, Problem
from sleeptransform.io.cohort.grouping import Source, SourceFile, plain_name, stem_of
from sleeptransform.io.tables.keys import id_key, nearest
from sleeptransform.recordings.wear import WEAR_COLUMNS
from sleeptransform.study.flow import EXTRACTION, LEFT_OUT, MISSING, Flow
from sleeptransform.study.merging import JOINED_BY
from sleeptransform.study.plan import Plan
from sleeptransform.study.sheets import RECORDING
from sleeptransform.study.sources import is_row_of, whose

_LABELLER = "sleep_wake_source"


@dataclass
class Ledger:
    """``people`` says whose each source is, as the assembled table spells it."""

    plan: Plan
    sources: list[Source]
    flow: Flow
    people: dict[str, str] = field(default_factory=dict)
    _lines: dict[str, dict[str, Any]] = field(default_factory=dict)
    _applied: set[str] = field(default_factory=set)

    def exclude(self) -> None:
        """Drop the people, recordings and files under ``[exclude]``, as far as they are known."""
        everything = self.sources
        for name, reason in self.plan.exclude.items():
            people = {id_key(self._line(source)["subject"]) for source in everything}
            is_whole = id_key(name) in people or any(name == source.id for source in everything)
            files_meant = (_is_named(file, name) for source in everything for file in source.files)
            is_file = not is_whole and any(files_meant)
            if is_file or any(self._is_meant(source, name) for source in everything):
                self._applied.add(name)
            kept = []
            for source in self.sources:
                line, files = self._line(source), source.files
                if is_file:
                    files = tuple(file for file in files if not _is_named(file, name))
                elif self._is_meant(source, name):
                    files = ()
                if files != source.files:
                    which = {RECORDING: name} if files else {}
                    self.flow.add(LEFT_OUT, "the plan", reason, **line | which)
                kept += [replace(source, files=files)] if files else []
            self.sources = kept

    def check_exclusions(self, rows: Collection[str] | None = None) -> None:
        """Refuse a name that meant nothing. Until ``rows`` are read, it may be a stretch's."""
        for name in self.plan.exclude.keys() - self._applied - set(rows or ()):
            if rows is not None or not any(is_row_of(name, source) for source in self.sources):
                files = [file.path.name for source in self.sources for file in source.files]
                ids = [*(rows or ()), *(source.id for source in self.sources)]
                raise ParameterError(
                    f"[exclude] has {name!r}, which is no person or recording. "
                    f"{nearest(name, [*self.people.values(), *ids, *files * ('.' in name)])}"
                )

    def _is_meant(self, source: Source, name: str) -> bool:
        line, (person, _, visit) = self._line(source), name.rpartition("_")
        people = {id_key(line["subject"]), id_key(source.covariates.get("subject"))} - {None}
        is_at_visit = self.plan.visits.key_of(visit) == self.plan.visits.key_of(line["visit"])
        return id_key(name) in (id_key(source.id), *people) or (
            is_at_visit and id_key(person) in people
        )

    def settle(
        self, features: pd.DataFrame, problems: Iterable[Problem]
    ) -> tuple[pd.DataFrame, list[Problem]]:
        """The rows to assemble, and the problems with those of a file under its recording's id."""
        owners = {file.name: source.id for source in self.sources for file in source.files}
        problems = [p._replace(record=owners.get(p.record or "", p.record)) for p in problems]
        further = features.index.difference([source.id for source in self.sources])
        for source in self.sources:
            line = self._line(source)
            rows = [source.id] if source.id in features.index else []
            rows = rows or [record for record in further if is_row_of(record, source)]
            reasons = [each.reason for each in problems if each.record == source.id]
            if not rows:
                why = " ".join(reasons) or "It is no recording."
                self.flow.add(LEFT_OUT, EXTRACTION, why, **line)
            for record in rows or [source.id] * bool(reasons or line["subject"]):
                self._lines[record] = line | {RECORDING: record}
        self.check_exclusions(list(features.index))
        excluded = features.index.intersection(list(self.plan.exclude))
        for record in excluded:
            self.flow.add(LEFT_OUT, "the plan", self.plan.exclude[record], **self._lines[record])
        features = features.drop(index=excluded)
        if self.plan.wear_log is not None and _LABELLER in features:
            unlogged = features.reindex(columns=WEAR_COLUMNS).isna().all(axis=1)
            why = "The wear log has no times for it, so all of it is used."
            worn = features[_LABELLER].notna()
            problems += [Problem(record, why) for record in features.index[unlogged & worn]]
        return features, problems

    def account_for_values(
        self, table: pd.DataFrame, primary: Sequence[str], problems: Sequence[Problem]
    ) -> None:
        """A line for each recording without a primary feature."""
        for name in primary:
            lacking = table[table[name].isna() & table[RECORDING].notna()]
            for person, visit, record in lacking[["subject", "visit", RECORDING]].to_numpy():
                own = (each.reason for each in problems if each.record in record.split(JOINED_BY))
                why = " ".join(reason for reason in own if name.casefold() in reason.casefold())
                whom = {"subject": person, "visit": visit, RECORDING: record}
                self.flow.add(MISSING, name, why or "No value.", **whom)

    def recordings(self, features: pd.DataFrame) -> pd.DataFrame:
        """Every recording that was read, with its person, visit, labeller and wear times."""
        listed = pd.DataFrame(list(self._lines.values())).set_index(RECORDING)
        return listed.join(features.reindex(columns=[_LABELLER, *WEAR_COLUMNS]))

    def _line(self, source: Source) -> dict[str, Any]:
        line = whose(source, self.plan)
        return line | {"subject": self.people.get(source.id, line["subject"])}


def _is_named(file: SourceFile, name: str) -> bool:
    """By its name, with or without its ending, and with any of its folders before it."""
    folder = file.path.absolute().parent.as_posix()
    own = (file.path.name, plain_name(file.path), stem_of(file.path))
    wanted = "/" + name.replace("\\", "/").lstrip("/")
    return any(f"{folder}/{each}".endswith(wanted) for each in own)
