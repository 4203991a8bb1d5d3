"""What all analyses of a study share: its rows, its plan, and the notes that they leave."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Self

import pandas as pd

from sleeptransform.errors import Problem, SleepTransformError, collect_problems
from sleeptransform.io.tables.assembly.parts import RECORDING
from sleeptransform.outcomes.clock import is_circular
from sleeptransform.report.results import recorded_visits
from sleeptransform.study.plan import Analysis


@dataclass
class Design:
    """``table`` has only the rows of ``visits``, which are the visits with recordings."""

    table: pd.DataFrame
    plan: Analysis
    visits: list[str]
    notes: list[Problem] = field(default_factory=list)

    @classmethod
    def of(cls, table: pd.DataFrame, plan: Analysis) -> Self:
        """Leave out the visits without recordings, such as screening.

        The arm, and what was measured only at such a visit, are first copied to the other visits.
        """
        visits = recorded_visits(table)
        kept = table["visit"].isin(visits)
        elsewhere = table.columns[table[kept].isna().all()].tolist()
        copied = filter(None, [*elsewhere, plan.group])
        table = table.assign(**{name: _at_every_visit(table, name) for name in copied})[kept]
        table = table.assign(visit=table["visit"].cat.set_categories(visits))
        return cls(table.copy(), plan, visits)

    @contextmanager
    def noting(
        self, analysis: str, *, is_needed: bool = False, feature: str | None = None
    ) -> Iterator[None]:
        """Keep an analysis's warnings as notes. Its error is a note too, and stops nothing else.

        ``feature`` is one that ``analysis`` already names, so that its notes need not repeat it.
        """
        with collect_problems() as noted:
            try:
                yield
            except SleepTransformError as error:
                noted.append(Problem(None, "It could not be done. " + error.message, is_needed))
        notes = (
            Problem(analysis, each.reason if each.record == feature else each.message, each.failed)
            for each in noted
        )
        self.notes += [note for note in dict.fromkeys(notes) if note not in self.notes]

    def covariates_for(self, measure: str | None) -> list[str]:
        """The covariates, without any that is this measure at one visit, as MMSE_baseline is."""
        return [name for name in self.plan.covariates if not self.is_copy_of(name, measure)]

    def is_copy_of(self, name: str, measure: str | None) -> bool:
        """Whether a column has the same values as the measure, at one visit at least."""
        if measure is None or name == measure:
            return name == measure
        pairs = self.table[[name, measure]].dropna().astype(object)
        same = (pairs[name] == pairs[measure]).groupby(self.table["visit"], observed=True)
        return bool((same.all() & (same.size() > 2)).any())

    def clock_times(self, *names: str) -> list[str]:
        """Those of these columns that the plan says are times of day."""
        return [name for name in names if name in self.plan.clock]

    def rows(self, outcome: str | None = None) -> pd.DataFrame:
        """The table, indexed by recording, with each covariate at a person's first value.

        A later value may have been changed by the treatment.
        """
        people = self.table.groupby("subject", sort=False)
        firsts = {
            name: people[name].transform("first")
            for name in self.plan.covariates
            if name != outcome
        }
        ids = self.table[RECORDING].astype(object)
        named = self.table["subject"].astype(str) + " at " + self.table["visit"].astype(str)
        return self.table.assign(**firsts).set_axis(
            ids.where(ids.notna() & ~ids.duplicated(), named).tolist()
        )

    def changing(self, names: Sequence[str]) -> list[str]:
        """Those of these columns that differ between someone's visits."""
        if not names:
            return []
        people = self.table[list(dict.fromkeys(names))].groupby(self.table["subject"])
        most = people.nunique().max()
        return [name for name in names if most[name] > 1]

    def visits_with(self, name: str) -> list[str]:
        """The visits at which someone has a value in this column."""
        measured = set(self.table.loc[self.table[name].notna(), "visit"])
        return [visit for visit in self.visits if visit in measured]

    def can_be_correlated(self, name: str) -> bool:
        """Whether a column holds numbers or times that vary, or just two categories."""
        column = self.table[name]
        is_number = pd.api.types.is_numeric_dtype(column) or is_circular(column, self.plan.clock)
        return column.nunique() == 2 or (is_number and column.nunique() > 2)


def _at_every_visit(table: pd.DataFrame, name: str) -> pd.Series:
    """Each person's one value of a column, in all of their rows.

    A measure that changes between visits is taken from the first visit that has it. Someone who
    missed that visit has no value, since a later one cannot stand for it.
    """
    values, people, visits = table[name], table["subject"], table["visit"]
    if values.groupby(people).nunique().max() > 1:
        values = values.where(visits == visits[values.notna()].min())
    return values.groupby(people).transform("first")
