"""In a table of several people, which columns describe the person and not the recording."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sleeptransform.errors import warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.formats.core.people import Groups
from sleeptransform.io.formats.generic.column_roles import (
    STAGES,
    STARTS,
    TIMING,
    holds_stages,
    ignored,
    is_stage_word,
    name_given_columns,
)
from sleeptransform.io.formats.generic.declared import declared_positions
from sleeptransform.io.formats.generic.table_events import has_events
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.table import Table

_ROWS_TRIED_FIRST = 20
_EPOCHS_S = (1, 2, 4, 5, 10, 15, 20, 30, 60)
_MARKS_OF_WEAR = (*names.OFF_WRIST, *names.WORN, *names.INTERVAL_STATUS)
_CONTENT = frozenset().union(STAGES, names.LABEL, names.DIARY_END, *names.SIGNALS.values())


class TableOfPeople:
    """A table whose rows are grouped by person. ``covariates`` are positions of columns."""

    def __init__(self, table: Table, groups: Groups) -> None:
        self.table, self.groups = table, groups
        named = table.with_options(table.options)
        name_given_columns(named)
        self._declared = declared_positions(named)
        constant, varying = _by_constancy(named, groups, self._declared | _unwanted(table))
        has_content = bool(self._declared) or any(
            _is_content(each, named) for each in varying.values()
        )
        read = {at: each for at, each in constant.items() if _is_read(each, named, has_content)}
        self.covariates = [at for at in constant if at not in read or _is_also_kept(read[at])]
        self._rows_with_gaps_skipped = {
            at: rows
            for at, each in varying.items()
            if not _is_known(each, named) and (rows := _one_filled_row(each, groups)) is not None
        }
        self.covariates = sorted([*self.covariates, *self._rows_with_gaps_skipped])
        self._hidden = {*groups.columns, *self.covariates, *constant} - read.keys()
        if has_content:
            _warn_of_constant_signals(list(read.values()))

    def rows_of(self, number: int) -> Table:
        """One person's table: without the ids, the covariates, and columns that are empty in it."""
        part = self.table.select(self.groups.rows[number])
        for at in range(len(part.names)):
            if at in self._hidden or (at not in self._declared and _is_empty(part.column(at))):
                part.names[at] = ignored(at)
        return part

    def values_of(self, number: int) -> dict[str, float | str | None]:
        """One person's covariates, as numbers or as text."""
        return {name: values[number] for name, values in self._values.items()}

    def rows_holding(self, covariate: int) -> NDArray[np.intp]:
        """For each person, a row that has their value of the covariate at this position."""
        return self._rows_with_gaps_skipped.get(covariate, self.groups.first_rows)

    @cached_property
    def _values(self) -> dict[str, list[float | str | None]]:
        columns = [self.table.column(at).select(self.rows_holding(at)) for at in self.covariates]
        return {each.name: _plain_values(each) for each in columns}


def _plain_values(column: Column) -> list[float | str | None]:
    """Numbers if all cells are, and otherwise text. A code such as 007 stays text."""
    if column.is_numeric() and not column.has_leading_zeros():
        numbers = column.numbers().tolist()
        return [None if np.isnan(x) else int(x) if x.is_integer() else x for x in numbers]
    marks = names.MISSING - names.MAYBE_ANSWERS
    return [None if cell.casefold() in marks else cell for cell in column.cells]


def _unwanted(table: Table) -> set[int]:
    """The columns that the user has said to ignore."""
    given = table.options.columns or {}
    positions = (table.position_of(name) for name, role in given.items() if role == "ignore")
    return {at for at in positions if at is not None}


def _by_constancy(
    table: Table, groups: Groups, left_out: set[int]
) -> tuple[dict[int, Column], dict[int, Column]]:
    """The columns with one value for each person, and those that vary, by position."""
    constant, varying = {}, {}
    for at in range(len(table.names)):
        if at in groups.columns or at in left_out:
            continue
        if _is_constant(table.column(at), groups):
            constant[at] = table.column(at)
        else:
            varying[at] = table.column(at)
    return constant, varying


def _is_constant(column: Column, groups: Groups) -> bool:
    """Whether a column has one value for each person."""
    if len(set(column.select(_some_rows(groups)).cells[:])) > 1:
        return False
    places = column.distinct()[1]
    return bool((places[groups.first_rows][groups.number_of_row] == places).all())


def _one_filled_row(column: Column, groups: Groups) -> NDArray[np.intp] | None:
    """Each person's row with a value, if only gaps make the column vary. Otherwise None.

    An example is an age that is given on a person's first row only. A column that is 1 or empty for
    everyone is more likely to mark some rows, so the values must differ between people.
    """
    some = column.select(_some_rows(groups))
    if len(set(some.select(~some.missing()).cells[:])) > 1:
        return None
    filled = np.flatnonzero(~column.missing())
    person, value = groups.number_of_row[filled], column.distinct()[1]
    rows = groups.first_rows
    rows[person] = filled
    has_one_value_each = (value[rows][person] == value[filled]).all()
    return rows if has_one_value_each and np.unique(value[rows[person]]).size > 1 else None


def _some_rows(groups: Groups) -> NDArray[np.intp]:
    """Most columns vary within a few rows of the first person, and need not be compared whole."""
    rows = groups.rows[0]
    return rows[:: max(rows.size // _ROWS_TRIED_FIRST, 1)]


def _is_known(column: Column, table: Table) -> bool:
    """Whether the readers have a use for a column of this name."""
    key = names.key_of(column.name)
    if key in names.KNOWN or key in _MARKS_OF_WEAR or _is_asked_for(column, table):
        return True
    name = column.name
    return bool(names.signal_name(name) or names.names_a_zone(name) or names.topic_of(name))


def _is_empty(column: Column) -> bool:
    return column.cells[0].casefold() in names.MISSING and bool(column.missing().all())


def _is_content(column: Column, table: Table) -> bool:
    """Whether a column may be the stages, the events, a signal or a diary's times."""
    return names.key_of(column.name) in _CONTENT or _is_asked_for(column, table)


def _is_asked_for(column: Column, table: Table) -> bool:
    options = table.options
    asked = [options.column, options.channel, *options.each_scorer()]
    return names.key_of(column.name) in {names.key_of(n) for n in asked if isinstance(n, str)}


def _is_read(column: Column, table: Table, has_content: bool) -> bool:
    """Whether a column with one value for each person belongs to the recording all the same.

    ``has_content`` says that some other column, which varies, holds a recording.
    """
    key = names.key_of(column.name)
    if _is_asked_for(column, table) or names.names_a_zone(column.name) or key in _MARKS_OF_WEAR:
        return True
    if names.signal_name(column.name):
        # An "activity" may also be a kind of exercise, and "y" an outcome.
        return column.is_numeric() and (len(key) > 1 or table.has({"x", "y", "z"} - {key}))
    if not has_content:
        return key in names.KNOWN and names.role_of(column.name) is None
    if key in STAGES:
        return _are_stages(column, table)
    if key in names.LABEL:
        return has_events(column) or _are_kinds_of_entry(column)
    if key in names.DURATION:
        return _is_epoch_length(column)
    # A "start" is the person's own, such as of a treatment, if another column times the rows.
    is_timed_by_another = table.has({*STARTS, *names.EPOCH} - {key})
    return key in names.DATE or (key in TIMING and not is_timed_by_another)


def _are_stages(column: Column, table: Table) -> bool:
    """A night of wake alone is stages. The "stage" of a disease, such as 2 or "mild", is not."""
    coding = table.options.coding
    return holds_stages(column, coding) and (coding is not None or not column.is_numeric())


def _are_kinds_of_entry(column: Column) -> bool:
    """Such as the "sleep" or "nap" of a diary. One letter is more likely a group's name."""
    texts = column.distinct()[0]
    return all(len(text) > 1 and (is_stage_word(text) or text == "nap") for text in texts)


def _is_epoch_length(column: Column) -> bool:
    """The "duration" of an epoch is the same for most people. That of a disease is not."""
    if not column.is_numeric():
        return True
    values = column._replace(cells=column.distinct()[0]).numbers()
    return values.size == 1 or bool(np.isin(values, _EPOCHS_S).all() and values.max() >= 20)


def _is_also_kept(column: Column) -> bool:
    """A person's date or zone is needed to read the rows, and is a covariate too."""
    return names.key_of(column.name) in names.DATE or names.names_a_zone(column.name)


def _warn_of_constant_signals(columns: list[Column]) -> None:
    flat = [
        each.name
        for each in columns
        if names.signal_name(each.name) and len(each.distinct()[0]) > 1
    ]
    if flat:
        warn(
            f"The columns {flat} have one value for each person, and are read as signals because "
            "of their names. If one is a covariate, give it another name.",
            kind="constant_signal",
        )
