"""Following each recording of a plan to its row, or to a line that says why it has none."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from sleeptransform.errors import ParameterError, Problem
from sleeptransform.io.cohort.grouping import Source, SourceFile, plain_name, stem_of
from sleeptransform.io.tables.assembly.flow import EXTRACTION, LEFT_OUT, MISSING, Flow
from sleeptransform.io.tables.assembly.merging import JOINED_BY
from sleeptransform.io.tables.assembly.parts import RECORDING
from sleeptransform.io.tables.keys import id_key, nearest
from sleeptransform.messages import Message, joined
from sleeptransform.recordings.wear import WEAR_COLUMNS
from sleeptransform.study.plan import Plan
from sleeptransform.study.sources import is_row_of, whose

_LABELLER = "sleep_wake_source"
_BY_THE_PLAN = "the plan"


@dataclass
class Ledger:
    """Keeps track of a plan's sources, and writes a line in ``flow`` for each that is lost.

    ``people`` gives the person of each source, spelt as in the assembled table.
    """

    plan: Plan
    sources: list[Source]
    flow: Flow
    people: dict[str, str] = field(default_factory=dict)
    _lines: dict[str, dict[str, Any]] = field(default_factory=dict)
    _applied: set[str] = field(default_factory=set)

    def exclude_sources(self) -> None:
        """Drop the people, recordings and files under ``[exclude]``, as far as they are known."""
        everything = self.sources
        for name, reason in self.plan.exclude.items():
            if self._names_a_file(name, everything):
                self._applied.add(name)
                self._drop_file(name, reason)
            elif any(self._is_meant(source, name) for source in everything):
                self._applied.add(name)
                self._drop_sources(name, reason)

    def _names_a_file(self, name: str, sources: Sequence[Source]) -> bool:
        """A name that is also a person's or a recording's means all of their files."""
        people = {id_key(self._line(source)["subject"]) for source in sources}
        if id_key(name) in people or any(name == source.id for source in sources):
            return False
        return any(_is_named(file, name) for source in sources for file in source.files)

    def _drop_file(self, name: str, reason: str) -> None:
        kept = []
        for source in self.sources:
            files = tuple(file for file in source.files if not _is_named(file, name))
            if files != source.files:
                line = self._line(source) | ({RECORDING: name} if files else {})
                self.flow.add(LEFT_OUT, _BY_THE_PLAN, reason, **line)
            if files:
                kept.append(replace(source, files=files))
        self.sources = kept

    def _drop_sources(self, name: str, reason: str) -> None:
        kept = []
        for source in self.sources:
            if self._is_meant(source, name):
                self.flow.add(LEFT_OUT, _BY_THE_PLAN, reason, **self._line(source))
            else:
                kept.append(source)
        self.sources = kept

    def check_exclusions(self, rows: Collection[str] | None = None) -> None:
        """Refuse a name under ``[exclude]`` that matches nothing.

        One source can give several rows, whose ids are known only once it is read. So without
        ``rows``, a name that begins with a source's id is accepted for now.
        """
        for name in self.plan.exclude.keys() - self._applied - set(rows or ()):
            if rows is None and any(is_row_of(name, source) for source in self.sources):
                continue
            names = [*self.people.values(), *(rows or ()), *(each.id for each in self.sources)]
            if "." in name:
                names += [file.path.name for source in self.sources for file in source.files]
            raise ParameterError(
                f"[exclude] has {name!r}, which is no person or recording. {nearest(name, names)}"
            )

    def _is_meant(self, source: Source, name: str) -> bool:
        line, (person, _, visit) = self._line(source), name.rpartition("_")
        people = {id_key(line["subject"]), id_key(source.covariates.get("subject"))} - {None}
        is_at_visit = self.plan.visits.key_of(visit) == self.plan.visits.key_of(line["visit"])
        return id_key(name) in (id_key(source.id), *people) or (
            is_at_visit and id_key(person) in people
        )

    def by_recording(self, problems: Iterable[Problem]) -> list[Problem]:
        """The problems, each under the id of its recording and not the name of its file."""
        owners = {file.name: source.id for source in self.sources for file in source.files}
        return [
            each._replace(record=owners.get(each.record or "", each.record)) for each in problems
        ]

    def account_for_rows(self, rows: pd.Index, problems: Sequence[Problem]) -> None:
        """Note whose each extracted row is, and say why a source has no row."""
        further = rows.difference([source.id for source in self.sources])
        for source in self.sources:
            line = self._line(source)
            own = [source.id] if source.id in rows else [r for r in further if is_row_of(r, source)]
            if not own:
                reasons = [each.reason for each in problems if each.record == source.id]
                why = joined(" ", reasons) or "It is no recording."
                self.flow.add(LEFT_OUT, EXTRACTION, why, **line)
                # The report shows a failed recording, but not a stray file that is nobody's.
                own = [source.id] if reasons or line["subject"] else []
            for record in own:
                self._lines[record] = line | {RECORDING: record}

    def without_excluded_rows(self, features: pd.DataFrame) -> pd.DataFrame:
        """Drop the rows under ``[exclude]`` whose ids were not known until the files were read."""
        self.check_exclusions(list(features.index))
        excluded = features.index.intersection(list(self.plan.exclude))
        for record in excluded:
            self.flow.add(LEFT_OUT, _BY_THE_PLAN, self.plan.exclude[record], **self._lines[record])
        return features.drop(index=excluded)

    def not_in_wear_log(self, features: pd.DataFrame) -> list[Problem]:
        """A problem for each wearable's recording that the plan's wear log lacks."""
        if self.plan.wear_log is None or _LABELLER not in features:
            return []
        unlogged = features.reindex(columns=WEAR_COLUMNS).isna().all(axis=1)
        is_worn = features[_LABELLER].notna()
        why = Message("The wear log has no times for it, so all of it is used.", kind="not_in_log")
        return [Problem(record, why) for record in features.index[unlogged & is_worn]]

    def account_for_values(
        self, table: pd.DataFrame, primary: Sequence[str], problems: Sequence[Problem]
    ) -> None:
        """Add a line for each recording that lacks a primary feature."""
        for name in primary:
            lacking = table[table[name].isna() & table[RECORDING].notna()]
            for person, visit, record in lacking[["subject", "visit", RECORDING]].to_numpy():
                records = record.split(JOINED_BY)
                own = [each.reason for each in problems if each.record in records]
                why = joined(" ", [reason for reason in own if _explains(reason, name)])
                whom = {"subject": person, "visit": visit, RECORDING: record}
                self.flow.add(MISSING, name, why or "No value.", **whom)

    def recordings(self, features: pd.DataFrame) -> pd.DataFrame:
        """Every recording that was read, with its person, visit, labeller and wear times."""
        listed = pd.DataFrame(list(self._lines.values())).set_index(RECORDING)
        return listed.join(features.reindex(columns=[_LABELLER, *WEAR_COLUMNS]))

    def _line(self, source: Source) -> dict[str, Any]:
        line = whose(source, self.plan)
        return line | {"subject": self.people.get(source.id, line["subject"])}


def _explains(reason: str, feature: str) -> bool:
    """Whether the feature is among the results that a problem says are lost."""
    return feature.casefold() in re.findall(r"\w+", (Message(reason).lost or "").casefold())


def _is_named(file: SourceFile, name: str) -> bool:
    """Whether a name means this file. It may lack the ending, and may begin with folders."""
    folder = file.path.absolute().parent.as_posix()
    own = (file.path.name, plain_name(file.path), stem_of(file.path))
    wanted = "/" + name.replace("\\", "/").lstrip("/")
    return any(f"{folder}/{each}".endswith(wanted) for each in own)
