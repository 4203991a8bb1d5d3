"""A table's values, indexed by the study's own names for people and visits."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from sleeptransform.errors import DataError, about, list_some
from sleeptransform.io.tables.assembly.flow import LEFT_OUT, MERGED, READ
from sleeptransform.io.tables.assembly.merging import Block
from sleeptransform.io.tables.assembly.parts import KEYS, RECORDING, Part, Setup
from sleeptransform.io.tables.keys import id_key, id_text, id_texts
from sleeptransform.io.tables.missing import clean_column
from sleeptransform.io.tables.visits import VISITS


def blocks_of(part: Part, people: Mapping[str | None, str], setup: Setup) -> Iterator[Block]:
    """A table's values: those that hold for the person, and those of each visit.

    ``people`` gives the study's name for each person, by their :func:`id_key`.
    """
    frame = _without_marks(part, setup)
    rows = _Rows(part, people, setup)
    rows.leave_out_nobodys(frame)
    plain = frame.drop(columns=list(part.wide), errors="ignore")
    if part.visit is None:
        yield rows.by_person(plain)
    else:
        yield rows.by_visit(plain, part.visit)
        if not part.is_features:
            yield rows.by_person(plain.iloc[:, :0])  # To tell who is in the table at all.
    for visit, values in _wide_values(part, frame):
        yield rows.by_visit(values, pd.Series(visit, frame.index, dtype=object))
    if part.wide:
        measures = dict.fromkeys(repr(measure) for measure, _ in part.wide.values())
        why = f"{list_some(list(measures))}: the visit is taken from each column's name."
        is_guessed = any(visit.isdecimal() for _, visit in part.wide.values())
        setup.flow.add(MERGED if is_guessed else READ, part.where, why)


class _Rows:
    """Whose each row of a table is. Rows that cannot be placed get a line in the flow."""

    def __init__(self, part: Part, people: Mapping[str | None, str], setup: Setup) -> None:
        self.part, self.setup = part, setup
        self.person = pd.Series(part.person).map(id_key).map(people).astype(object)
        has_recordings = part.is_features and RECORDING in part.frame
        self.written = id_texts(part.frame[RECORDING if has_recordings else part.key])

    def by_person(self, values: pd.DataFrame) -> Block:
        kept = self.person.notna()
        index = pd.Index(self.person[kept], name="subject")
        return Block(self.part.where, values[kept].set_axis(index), self.written[kept].tolist())

    def by_visit(self, values: pd.DataFrame, written: pd.Series) -> Block:
        visits = self.setup.visits
        filled = self._have_values(values) & self.person.notna()
        labels = pd.Series(None, written.index, dtype=object)
        for text in written.dropna().unique():
            key = visits.key_of(text)
            if key is None or (visits.names and key not in visits.names):
                why = (
                    "Its visit is not listed. If it is another spelling, add it to " + VISITS + "."
                )
                self._leave_out(filled & (written == text), why, text)
                continue
            if not visits.knows(text):
                visits.learn([text])
            labels[written == text] = visits.label_of(key)
        self._leave_out(filled & written.isna(), "It has no visit.")
        kept = filled & labels.notna()
        index = pd.MultiIndex.from_arrays([self.person[kept], labels[kept]], names=KEYS)
        return Block(self.part.where, values[kept].set_axis(index), self.written[kept].tolist())

    def leave_out_nobodys(self, values: pd.DataFrame) -> None:
        """Account for the rows that have values and no person."""
        key = self.part.key
        nobodys, has_key = (
            self.person.isna() & self._have_values(values),
            self.part.frame[key].notna(),
        )
        self._leave_out(nobodys & ~has_key, f"The row has no {key!r}.")
        self._leave_out(nobodys & has_key, f"No table links its {key!r} to anyone.")

    def _have_values(self, values: pd.DataFrame) -> pd.Series:
        """A recording counts even if none of its features could be measured."""
        return values.notna().any(axis=1) | self.part.is_features

    def _leave_out(self, rows: pd.Series, why: str, visit: Any = None) -> None:
        for at in rows.index[rows]:
            whose = {"subject": id_text(self.person[at]), "visit": id_text(visit)}
            if self.part.is_features or whose["subject"] is None:
                whose[RECORDING] = self.written[at] or f"row {at + 1}"
            self.setup.flow.add(LEFT_OUT, self.part.where, why, **whose)


def _wide_values(part: Part, frame: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each visit that is named in columns, with those columns under their measures' names."""
    by_visit: dict[str, dict[Any, str]] = {}
    for name, (measure, visit) in part.wide.items():
        by_visit.setdefault(visit, {})[name] = measure
    for visit, measures in by_visit.items():
        values = frame[list(measures)].rename(columns=measures)
        twice = values.columns[values.columns.duplicated()]
        if len(twice):
            raise DataError(f"{part.where} has {twice[0]!r} twice at {visit}. Remove one column.")
        yield visit, values


def _without_marks(part: Part, setup: Setup) -> pd.DataFrame:
    """The table without its key column, and with its missing marks emptied."""
    frame = part.frame if part.key == RECORDING else part.frame.drop(columns=part.key)
    columns = dict(frame.items())
    for name, column in frame.items():
        if part.is_features and (name == RECORDING or setup.is_feature(name)):
            continue
        with about(part.where):
            columns[name], marks = clean_column(column, setup.missing, setup.options)
        if marks:
            listed = list_some([f"{mark} ({count})" for mark, count in marks.items()])
            setup.flow.add(READ, part.where, f"In {name!r}, these are taken for missing: {listed}.")
    return pd.DataFrame(columns, index=frame.index)
