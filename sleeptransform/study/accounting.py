"""Following each recording of a plan to its row, or to a line that says why it has none."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from sleeptransform.errors import ParameterError, Problem
from sleeptransform.io.cohort.grouping import Source
from sleeptransform.io.cohort.keys import id_key, nearest
from sleeptransform.recordings.wear import WEAR_COLUMNS
from sleeptransform.study.flow import LEFT_OUT, MISSING, Flow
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
    people: dict[str, str]
    flow: Flow
    _lines: dict[str, dict[str, Any]] = field(default_factory=dict)

    def without_excluded(self) -> list[Source]:
        """The sources to read: all but the people and the recordings under ``[exclude]``."""
        left_out = set()
        for name, reason in self.plan.exclude.items():
            meant = [
                source
                for source in self.sources
                if id_key(name) in (id_key(source.id), id_key(self._line(source)["subject"]))
            ]
            if not meant and not any(is_row_of(name, source) for source in self.sources):
                choices = [*self.people.values(), *(source.id for source in self.sources)]
                raise ParameterError(
                    f"[exclude] has {name!r}, which is no person or recording. "
                    f"{nearest(name, choices)}"
                )
            for source in meant:
                self.flow.add(LEFT_OUT, "the plan", reason, **self._line(source))
                left_out.add(source.id)
        self.sources = [source for source in self.sources if source.id not in left_out]
        return self.sources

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
                self.flow.add(LEFT_OUT, "the extraction", why, **line)
            for record in rows or [source.id] * bool(reasons or line["subject"]):
                self._lines[record] = line | {RECORDING: record}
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
