"""What the columns of a table without a header are, from their content alone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sleeptransform.errors import DataError, warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.formats.generic.column_roles import LENGTHS, STAGES, STARTS, holds_stages
from sleeptransform.io.formats.scoring.core.epoch_grid import on_grid
from sleeptransform.io.text.dates import looks_like_time
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.table import Table
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings.event_labels import event_kind

_EPOCHS_S = (30, 20, 10, 4)
_HIGHEST_FLAG = 3

_Roles = dict[int, str]  # By the column's position.


def name_columns(table: Table) -> None:
    """Name the times, lengths and labels. Numbers that may time the rows are never dropped."""
    if len(table.names) < 2 or not table.rows:
        return
    is_timed = table.has(STARTS, names.EPOCH, LENGTHS) or _name_clocks(table)
    is_a_pair = not is_timed and len(table.names) == 2
    if table.options.channel is not None or any(map(names.signal_name, table.names)):
        if is_a_pair and 0 in _numbers(table):
            table.names[0] = "time"
        return
    numbers = _numbers(table)
    label_at = _position_of_labels(table, numbers)
    if label_at is not None:
        numbers.pop(label_at, None)
        _name_around_labels(table, label_at, numbers, is_timed)
    elif is_a_pair and 0 in numbers and _rises(numbers[0]):
        table.names[0] = "epoch" if _counts(numbers[0]) else "time"


def _unnamed(table: Table) -> dict[int, Column]:
    return {at: table.column(at) for at, name in enumerate(table.names) if name == str(at + 1)}


def _numbers(table: Table) -> dict[int, Floats]:
    return {at: each.numbers() for at, each in _unnamed(table).items() if each.is_numeric()}


def _name_clocks(table: Table) -> bool:
    """``10.03.2025,23:05:00,23:05:30,W``: name a date, the starts and the ends. True if timed."""
    unnamed = _unnamed(table)
    timed = [at for at, each in unnamed.items() if all(map(looks_like_time, each.cells[:3]))]
    date = next((at for at in timed if ":" not in unnamed[at].cells[0]), None)
    if date is not None and len(timed) > 1:
        table.names[date] = "date"
        timed.remove(date)
    if timed:
        table.names[timed[0]] = "time"
    if len(timed) > 1:
        second = unnamed[timed[1]].cells
        table.names[timed[1]] = "duration" if second[0] == second[-1] else "end"
    return bool(timed)


def _position_of_labels(table: Table, numbers: dict[int, Floats]) -> int | None:
    """The position of the stages or events, if just one column can be them."""
    for at, name in enumerate(table.names):
        if names.key_of(name) in (*STAGES, *names.LABEL) or name == table.options.column:
            return at
    words = {
        at: each
        for at, each in _unnamed(table).items()
        if at not in numbers and not each.missing().all()
    }
    candidates = _among_words(table, words, bool(numbers)) if words else _among_codes(numbers)
    return candidates[0] if len(candidates) == 1 else None


def _among_words(table: Table, words: dict[int, Column], has_numbers: bool) -> list[int]:
    """``23:05:00,N2,Hypopnea``: known events come first, then stages, then any other text."""
    events = [at for at, each in words.items() if any(map(event_kind, each.distinct()[0]))]
    staged = [at for at, each in words.items() if holds_stages(each, table.options.coding)]
    if staged:
        return events or staged
    is_placed = has_numbers or (events and table.has(names.CLOCK))
    return (events or list(words)) if is_placed else []


def _among_codes(numbers: dict[int, Floats]) -> list[int]:
    """``17,2,0``: small whole numbers that do not count the rows. A flag may follow the stage."""
    codes = [at for at, values in numbers.items() if _are_codes(values) and not _counts(values)]
    return [at for at in codes if at == codes[0] or not _is_flag(numbers[at])]


def _name_around_labels(
    table: Table, label_at: int, numbers: dict[int, Floats], is_timed: bool
) -> None:
    label = table.column(label_at)
    is_chosen = label_at not in _unnamed(table) or label.name == table.options.column
    is_chosen_as_stages = is_chosen and names.key_of(label.name) not in names.LABEL
    is_stage = is_chosen_as_stages or holds_stages(label, table.options.coding)
    timing = _Timing(table, numbers, label_at, is_stage)
    roles = timing.beside_times() if is_timed else timing.without_times()
    timing.check(roles)
    for at, role in roles.items():
        table.names[at] = role
    if not is_chosen:
        # Words with an onset and a length may mix stages with events.
        is_listed = table.has(LENGTHS) and table.has(STARTS) and not label.is_numeric()
        table.names[label_at] = "stage" if is_stage and not is_listed else "event"


@dataclass
class _Timing:
    """Finds the role of each numeric column that stands beside the labels."""

    table: Table
    numbers: dict[int, Floats]
    label_at: int
    is_stage: bool

    @cached_property
    def are_epochs(self) -> bool:
        """Whether most rows repeat the stage before them, as epochs do and bouts do not."""
        places = self.table.column(self.label_at).distinct()[1]
        n_repeats = int(np.count_nonzero(places[1:] == places[:-1]))
        return self.is_stage and 2 * n_repeats >= places.size

    @cached_property
    def counter(self) -> int | None:
        """The column that counts the rows."""
        return next((at for at, values in self.numbers.items() if _counts(values)), None)

    @cached_property
    def others(self) -> list[int]:
        return [at for at in self.numbers if at != self.counter]

    @cached_property
    def rising(self) -> list[int]:
        return [at for at in self.others if _rises(self.numbers[at])]

    def beside_times(self) -> _Roles:
        """``23:05:00,600,N2``: a lone further number is the bout's length."""
        if len(self.others) != 1 or self.table.has(LENGTHS) or self.rising or self.are_epochs:
            return {}
        return {} if _is_flag(self.numbers[self.others[0]]) else {self.others[0]: "duration"}

    def without_times(self) -> _Roles:
        """The roles by the first rule that gives any."""
        rules = (
            self._onset_and_length,
            self._ends,
            self._onsets,
            self._epoch_numbers,
            self._lengths,
        )
        return next(filter(None, (rule() for rule in rules)), {})

    def _onset_and_length(self) -> _Roles:
        """``600,300,N2`` or ``600,900,N2``: each row ends where the next one begins."""
        if not self.rising:
            return {}
        at = self.rising[0]
        onset, rest = self.numbers[at], [other for other in self.others if other != at]
        is_only_choice = not self.is_stage and len(rest) == 1  # Events need not meet.
        for other in rest:
            values = self.numbers[other]
            if _rises(values) and _are_ends(onset, values, is_only_choice):
                return {at: "onset", other: "end"}
            if _are_ends(onset, onset + values, is_only_choice):
                return {at: "onset", other: "duration"}
        return {}

    def _ends(self) -> _Roles:
        """``N2,900``: times that follow the stage, and do not begin at 0, are its ends."""
        if not self.rising or not self.is_stage:
            return {}
        at = self.rising[0]
        return {at: "end"} if self.numbers[at][0] > 0 and self.label_at < at else {}

    def _onsets(self) -> _Roles:
        """``600,N2``."""
        return {self.rising[0]: "onset"} if self.rising else {}

    def _epoch_numbers(self) -> _Roles:
        """``17,N2``, where the rows are epochs or nothing else can time them."""
        if self.counter is not None and (self.are_epochs or not self.others):
            return {self.counter: "epoch"}
        return {}

    def _lengths(self) -> _Roles:
        """``N2,300``, with numbers that go up and down and are too large for flags."""
        if len(self.others) != 1 or not self.is_stage:
            return {}
        at = self.others[0]
        return {at: "duration"} if (self.numbers[at] > _HIGHEST_FLAG).all() else {}

    def check(self, roles: _Roles) -> None:
        """Ask about numbers that are left over, and about times whose unit is in doubt."""
        unused = [at for at in self.others if at not in roles]
        is_even = "onset" in roles.values() and _is_even(self.numbers[self.rising[0]])
        if unused and not (is_even or self._need_no_more(roles, unused)):
            raise self._left_over(unused[0])
        if self.is_stage and not is_even and not self.table.options.epoch_s:
            self._check_unit(roles)
        if unused:
            listed = ", ".join(self.table.names[at] for at in unused)
            warn(
                f"The table has no header, and its numbers in column {listed} are not used.",
                kind="unused_columns",
            )

    def _need_no_more(self, roles: _Roles, unused: list[int]) -> bool:
        have_lengths = not {"duration", "end"}.isdisjoint([*roles.values(), *self.table.keys])
        return have_lengths or self.are_epochs or all(_is_flag(self.numbers[at]) for at in unused)

    def _left_over(self, at: int) -> DataError:
        name = self.table.names[at]
        return DataError(
            f"The table has no header, and the numbers in column {name} may time its rows. Say "
            "what they are, as in "
            + argument("columns", {name: "duration"})
            + ", or 'onset', 'end', 'duration_min', 'duration_epochs' or 'ignore'.",
            kind="columns_not_understood",
        )

    def _check_unit(self, roles: _Roles) -> None:
        spans = {at: role for at, role in roles.items() if role != "epoch"}
        if all(_are_seconds(self.numbers[at], role) for at, role in spans.items()):
            return
        are_whole = not any((self.numbers[at] % 1).any() for at in spans)
        unit = "epochs" if are_whole else "min"
        example = {self.table.names[at]: f"{role}_{unit}" for at, role in spans.items()}
        raise DataError(
            "The table has no header, and its times fit no epochs if they are seconds. Find out "
            "their unit and give it, as in "
            + argument("columns", example)
            + ". The endings are '_epochs', '_min' and '_s'.",
            kind="unknown_time_unit",
        )


def _are_ends(onset: Floats, end: Floats, is_only_choice: bool) -> bool:
    if not (end >= onset).all():
        return False
    meets = np.isclose(end[:-1], onset[1:], atol=0.5, rtol=0)
    return bool(is_only_choice or onset.size == 1 or 2 * meets.sum() > meets.size)


def _rises(values: Floats) -> bool:
    """Whether these may be times. A few may fall, where another recording begins."""
    steps = np.diff(values)
    if np.isnan(values).any() or 10 * np.count_nonzero(steps < 0) > steps.size:
        return False
    return bool(2 * np.count_nonzero(steps > 0) > steps.size or not steps.size)


def _counts(values: Floats) -> bool:
    steps = np.diff(values)
    return bool(_rises(values) and steps.size and np.median(steps) == 1)


def _is_even(values: Floats) -> bool:
    steps = np.diff(values)
    return bool(steps.size > 1 and np.mean(np.isclose(steps, np.median(steps))) > 0.8)


def _are_codes(values: Floats) -> bool:
    valid = values[~np.isnan(values)]
    return bool((np.abs(valid) <= 9).all() and not (valid % 1).any())


def _is_flag(values: Floats) -> bool:
    """Whether the numbers are 0 and 1, or are small and mostly 0."""
    if np.isin(values, (0, 1)).all():
        return True
    return bool(np.isin(values, range(_HIGHEST_FLAG + 1)).all() and np.mean(values == 0) > 0.5)


def _are_seconds(values: Floats, role: str) -> bool:
    """In seconds, all bouts but the last are whole epochs. In minutes or epochs they seldom are."""
    spans = values[:-1] - (values[0] if role == "onset" else 0)
    return any(on_grid(spans, epoch_s) for epoch_s in _EPOCHS_S)
