"""Raw exports with one sample a line."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sleeptransform.errors import DataError, warn
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.wearable.raw.grid import Blocks
from sleeptransform.io.text.dates import parse_stamps
from sleeptransform.io.text.numbers import NUMBER, Column
from sleeptransform.io.text.splitting import HEAD_ROWS
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings.clock import DAY_S


class Rows(NamedTuple):
    """Where the body of an export is. ``values`` are the places of x, y, z and any others."""

    file: File
    first_row: int
    values: Sequence[int]
    names: Sequence[str] | None = None

    def columns(self, places: Sequence[int]) -> Iterator[list[Column]]:
        """These columns, some rows at a time, without a last row that is cut short."""
        for table in self.file.tables(self.names, self.first_row):
            if not len(table.rows):
                continue
            n_cells = sum(map(bool, table.rows[-1]))
            is_cut = n_cells <= max(self.values) and (
                len(table.rows) == 1 or n_cells < sum(map(bool, table.rows[-2]))
            )
            if is_cut:
                warn(
                    f"Line {table.lines[-1]} is cut short, and is left out.",
                    kind="last_line_cut_short",
                )
                if len(table.rows) == 1:
                    continue
            if len(table.names) <= max(places):
                raise DataError(
                    f"Line {table.lines[0]} has too few columns. Export the file again."
                )
            columns = [table.column(place) for place in places]
            whole = np.arange(len(table.rows)) < len(table.rows) - 1
            yield [each.select(whole) for each in columns] if is_cut else columns

    def timed(self, times: Sequence[int], date_order: str | None) -> Iterator[Blocks]:
        """Each row as a block. ``times`` is the place of its time, or of its date and time."""
        for columns in self.columns([*times, *self.values]):
            time_s = clock_seconds(columns[: len(times)], date_order)
            samples = np.stack([each.numbers() for each in columns[len(times) :]])
            steps_s = np.diff(time_s)
            if steps_s.size > 10 and np.mean(steps_s == 0) > 0.6:
                raise columns[len(times) - 1].fault(
                    np.argmax(steps_s == 0),
                    "has lost its milliseconds, as in a spreadsheet. Export the file again.",
                )
            if (steps_s < 0).any():
                order = np.argsort(time_s, kind="stable")
                time_s, samples = time_s[order], samples[:, order]
            yield Blocks(time_s, np.ones(time_s.size, np.intp), samples)

    def counted(self, start_s: float, hz: float) -> Iterator[Blocks]:
        """Rows without times, at a steady rate."""
        n_before = 0
        for columns in self.columns(self.values):
            samples = np.stack([each.numbers() for each in columns])
            yield Blocks(np.array([start_s + n_before / hz]), np.array(samples.shape[1:]), samples)
            n_before += samples.shape[1]


def first_sample(rows: Sequence[Sequence[str]], begin: int = 0, numbers: int = 2) -> int | None:
    """The first row from ``begin`` on that has so many numbers, unlike titles and names."""
    counts = (sum(bool(NUMBER.fullmatch(cell)) for cell in row) for row in rows[begin:HEAD_ROWS])
    return next((at for at, count in enumerate(counts, begin) if count >= numbers), None)


def clock_seconds(columns: Sequence[Column], date_order: str | None) -> Floats:
    """The device's clock in seconds since 1970, from such numbers, timestamps, or date and time."""
    *date, time = columns
    if not date and ":" not in time.cells[0]:
        return time.numbers(required=True)
    day, time_s, _ = parse_stamps(time, date_order)
    if date:
        day = parse_stamps(date[0], date_order, dates=True).day
    seconds = day * DAY_S + time_s
    if np.isnan(seconds).any():
        raise time.fault(
            np.argmax(np.isnan(seconds)), "is no date and time. Export the file again."
        )
    return np.asarray(seconds)
