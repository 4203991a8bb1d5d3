"""Tables that hold several people: which columns say whose a row is, and each person's rows."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.errors import DataError, list_some
from sleeptransform.io import vocabulary as names
from sleeptransform.io.options import NotARecording
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.table import Table
from sleeptransform.messages import argument

_MAY_COUNT_ROWS = ("id", "rid", "sid", "recordid")
_MOST_ROWS_OF_A_RECORD = 4  # A clinic's table has so few rows for a person; a recording has more.
_WIDE_TABLE = 10
_SHORTEST_RANDOM_ID = 16
_CONTENT = frozenset().union(
    *(names.STAGE, names.SLEEP_WAKE, names.EPOCH, names.DURATION, names.END, names.DIARY_END),
    *names.SIGNALS.values(),
)
_Numbers = NDArray[np.integer[Any]]


class Groups(NamedTuple):
    """The rows that have the same cells in some columns, numbered in order of appearance."""

    columns: list[int]
    number_of_row: _Numbers
    rows: list[NDArray[np.intp]]

    @property
    def first_rows(self) -> NDArray[np.intp]:
        return np.array([rows[0] for rows in self.rows], np.intp)


def grouped(table: Table, positions: Sequence[int]) -> Groups:
    """Group the rows by the columns at these positions. Each group keeps its rows' order."""
    numbers: _Numbers = np.zeros(len(table.lines), np.int32)
    for at, position in enumerate(positions):
        column = table.column(position)
        _refuse_empty_ids(column)
        numbers = _combined(numbers, column) if at else column.distinct()[1]
    sizes = np.bincount(numbers)
    # Small integers are sorted by their digits, which is several times faster.
    order = np.argsort(numbers.astype(np.min_scalar_type(sizes.size)), kind="stable")
    return Groups(list(positions), numbers, np.split(order, np.cumsum(sizes)[:-1]))


def id_columns(table: Table) -> list[int]:
    """The columns that tell a table's people and their visits apart; none for one recording.

    A column is left out if it tells no more rows apart, such as a second id of the same people.
    """
    chosen: list[int] = []
    numbers: _Numbers = np.zeros(len(table.lines), np.int32)
    n_groups = 1
    for role in ("person", "visit", "recording", "visit"):
        for at, name in enumerate(table.names):
            if names.role_of(name) != role or (role == "visit" and not chosen):
                continue
            column = table.column(at)
            if _n_ids(column) < 2 or _counts_rows(table, column):
                continue
            finer = _combined(numbers, column) if chosen else column.distinct()[1]
            if finer.max() + 1 > n_groups:
                chosen.append(at)
                numbers, n_groups = finer, finer.max() + 1
    return chosen


def people_of(table: Table) -> Groups | None:
    """The rows of each person or visit; None for a table of one recording."""
    positions = id_columns(table)
    if not positions:
        return None
    groups = grouped(table, positions)
    fewest_rows = 1 if table.has(names.STAGE) else _MOST_ROWS_OF_A_RECORD
    if len(table.lines) <= fewest_rows * len(groups.rows):
        raise table_of_people(len(groups.rows))
    return groups


def labels_of(table: Table, groups: Groups) -> list[dict[str, str]]:
    """Whose each group is, such as ``{"subject": "P01", "visit": "pre"}``."""
    cells: dict[str, list[str]] = {}
    for position in groups.columns:
        column = table.column(position)
        name = "visit" if names.role_of(column.name) == "visit" else "subject"
        texts, places = column.distinct()
        cells[column.name if name in cells else name] = [
            texts[place] for place in places[groups.first_rows]
        ]
    return [dict(zip(cells, row, strict=True)) for row in zip(*cells.values(), strict=True)]


def rows_of_person(table: Table) -> Table:
    """The table if it holds one recording, or else the rows that the option ``person`` names."""
    groups = people_of(table)
    return table if groups is None else table.select(groups.rows[chosen_group(table, groups)])


def chosen_group(table: Table, groups: Groups) -> int:
    """The group that the option ``person`` names. Without that option, the table is refused."""
    person, labels = table.options.person, labels_of(table, groups)
    ids = ["_".join(each.values()) for each in labels]
    if person is None:
        raise DataError(
            f"Column {table.names[groups.columns[0]]!r} holds {len(ids)} people: "
            f"{list_some(ids, 10)}. Read the file with read_cohort, which "
            "gives each a row, or choose one, as in " + argument("person", ids[0]) + ".",
            kind="several_people",
        )
    of_subject = [at for at, each in enumerate(labels) if each["subject"] == person]
    if person in ids or len(of_subject) == 1:
        return ids.index(person) if person in ids else of_subject[0]
    choices = [ids[at] for at in of_subject] or sorted(ids)
    raise DataError(
        f"There is no person {person!r}. Choose from {list_some(choices)}.", kind="no_such_person"
    )


def table_of_people(n_people: int | None = None) -> NotARecording:
    people = "people" if n_people is None else f"{n_people} people"
    return NotARecording(
        f"This is a table of {people} or recordings. Pass it as " + argument("table") + ".",
        kind="table_of_people",
    )


def _n_ids(column: Column) -> int:
    return sum(map(bool, column.distinct()[0]))


def _counts_rows(table: Table, column: Column) -> bool:
    """Such as ``id,time,stage`` with the ids 1, 2, 3: a database has numbered the rows."""
    if names.key_of(column.name) not in _MAY_COUNT_ROWS or _n_ids(column) < len(table.lines):
        return False
    if table.has(names.DIARY_END) and not _are_nights_of_one_person(table, column):
        return False
    is_narrow = len(table.names) < _WIDE_TABLE
    return (is_narrow and table.has(_CONTENT)) or (table.has(names.STAGE) and table.has(names.END))


def _are_nights_of_one_person(table: Table, ids: Column) -> bool:
    """A diary's rows may be numbered, but ids such as P01, or two rows of one night, are people."""
    dated = table.find(names.DATE) or table.find(names.DIARY_END)
    are_names = not ids.is_numeric() and len(ids.cells[0]) < _SHORTEST_RANDOM_ID
    return not are_names and dated is not None and 2 * _n_ids(dated) > len(table.lines)


def _combined(numbers: _Numbers, column: Column) -> NDArray[np.int32]:
    texts, places = column.distinct()
    return pd.factorize(numbers.astype(np.int64) * len(texts) + places)[0].astype(np.int32)


def _refuse_empty_ids(column: Column) -> None:
    texts, places = column.distinct()
    if "" in texts:
        problem = "does not say whose row this is. Fill it in, or remove the row."
        raise column.fault(np.argmax(places == texts.index("")), problem, "row_without_id")
