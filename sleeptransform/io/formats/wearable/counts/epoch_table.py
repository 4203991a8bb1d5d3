"""What the readers of a watch's table of epochs share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sleeptransform.errors import DataError, warn
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.signals import signals_on, with_units
from sleeptransform.io.options import ReadOptions, Recording
from sleeptransform.io.text.dates import AmbiguousDates
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.table import Table
from sleeptransform.io.text.timeline import Timeline, read_timeline
from sleeptransform.io.vocabulary import signal_name
from sleeptransform.messages import argument
from sleeptransform.numerics.runs import join_where, true_runs
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings import Events, Hypnogram, Signal
from sleeptransform.recordings.clock import shifted
from sleeptransform.recordings.stages import UNSCORED, S, W

UNITS = {"light": "lux", "temperature": "°C"}
_ROWS_ABOVE = 20
_LONGEST_GAP_IN_BED_S = 3 * 3600


def epoch_table(file: File, names: Sequence[str] | None, first_row: int, program: str) -> Table:
    """The whole rows from ``first_row`` on."""
    table = without_cut_row(Table(file.sheet, names, first_row, file.options))
    require_rows(table, program)
    return table


def require_rows(table: Table, program: str) -> None:
    if not len(table.rows):
        raise DataError(f"This {program} export has a header but no epochs. Export it again.")


def without_cut_row(table: Table, ending: str = "") -> Table:
    """Leave out a last row that is shorter than the others: it may end within a number."""
    if len(table.rows) < 2:
        return table
    *above, last = (table.rows[at] for at in range(len(table.rows))[-_ROWS_ABOVE - 1 :])
    is_short = len(last) < min(len(table.names), *map(len, above))
    lacks_ending = "".join(above[-1]).endswith(ending) and not "".join(last).endswith(ending)
    if not (is_short or lacks_ending):
        return table
    warn(f"The file is cut short in line {table.lines[-1]}, which is left out.", kind="cut_short")
    return table.select(slice(-1))


def warn_of_blank_lines(table: Table) -> None:
    """In a file without times, a blank line that is passed over shifts all later epochs."""
    if len(table.lines) > 2 and np.ptp(np.diff(table.lines)):
        warn(
            "Blank lines among the counts are passed over. If they are epochs, write NaN in them.",
            kind="blank_lines",
        )


def with_lost_seconds(timeline: Timeline) -> Timeline:
    """Spread the epochs of each minute over it, where a spreadsheet has cut off their seconds."""
    seconds = timeline.seconds
    if timeline.start is None or timeline.start.second or (seconds % 60).any():
        return timeline
    firsts = np.flatnonzero(np.append(True, np.diff(seconds) != 0))
    sizes = np.diff(firsts, append=seconds.size)
    per_minute = int(sizes.max())
    if per_minute == 1 or 60 % per_minute or sizes.size < 2 or (sizes[1:-1] < per_minute).any():
        return timeline
    step_s = 60 // per_minute
    warn(
        f"The times have no seconds. Each minute's rows are taken as epochs of {step_s} s.",
        kind="times_without_seconds",
    )
    firsts[0] = sizes[0] - per_minute  # The first minute may be entered late.
    seconds = seconds + step_s * (np.arange(seconds.size) - np.repeat(firsts, sizes))
    return Timeline(shifted(timeline.start, seconds.min()), seconds - seconds.min(), timeline.lines)


def day_first_timeline(time: Column, date: Column | None, options: ReadOptions) -> Timeline:
    """The times of a format that writes the day first, unless its dates show otherwise."""
    try:
        return read_timeline(time, date, options)
    except AmbiguousDates:
        return read_timeline(time, date, replace(options, date_order="dmy"))


def chosen_columns(table: Table, usual: Mapping[str, Column | None]) -> dict[str, Column]:
    """The format's usual signals, and those that ``columns`` and ``channel`` ask for."""
    options = table.options
    if not options.wants("signals"):
        return {}
    chosen = {name: column for name, column in usual.items() if column is not None}
    for name, role in (options.columns or {}).items():
        if (column := table.named(name)) is not None:
            chosen = {ours: each for ours, each in chosen.items() if each.name != column.name}
            if signal := signal_name(role):
                chosen[signal] = column
    if options.channel is None:
        return chosen
    ours = signal_name(options.channel) or options.channel
    is_our_name = options.channel == ours and ours in chosen
    asked = chosen[ours] if is_our_name else table.named(options.channel) or chosen.get(ours)
    if options.only != "signals":
        return chosen if asked is None else chosen | {ours: asked}
    if asked is None:
        raise DataError(
            f"There is no {options.channel!r} column. Choose one of {table.names} with "
            + argument("channel")
            + ".",
            kind="no_such_channel",
        )
    return {ours: asked}


def read_epochs(
    table: Table,
    timeline: Timeline,
    usual: Mapping[str, Column | None],
    units: Mapping[str, str],
    *,
    asleep: Floats | None = None,
    off: NDArray[np.bool_] | None = None,
    in_bed: Floats | None = None,
) -> Recording:
    """The signals, the labels and the times in bed. Rows that are ``off`` are missing.

    ``asleep`` and ``in_bed`` hold 1, 0 or NaN for each row.
    """
    values = {name: column.numbers() for name, column in chosen_columns(table, usual).items()}
    if asleep is not None and table.options.wants("stages"):
        values = {"sleep_wake": asleep, **values}
    if off is not None and off.any():
        values = {name: np.where(off, np.nan, each) for name, each in values.items()}
    if in_bed is not None and table.options.only is None and (in_bed == 1).any():
        values["in_bed"] = in_bed
    recording: Recording = {**signals_on(with_lost_seconds(timeline), values)} if values else {}
    if (share := recording.get("sleep_wake")) is not None:
        codes = np.select([share.values > 0.5, share.values <= 0.5], [S, W], UNSCORED)
        recording["sleep_wake"] = Hypnogram.from_codes(
            codes.astype(np.int8), epoch_s=share.step_s, start=share.start
        ).with_traits(lists_sleeps=False)
    if "in_bed" in recording:
        recording["in_bed"] = _times_in_bed(recording["in_bed"])
    return with_units(recording, UNITS | dict(units))


def _times_in_bed(share: Signal) -> Events:
    """The runs of 1. Missing time with bed on both sides does not end one, if it is under 3 h."""
    starts, stops = true_runs(share.values > 0.5)
    n_up = np.cumsum(share.values <= 0.5)
    was_up = n_up[starts[1:]] > n_up[stops[:-1] - 1]
    is_short = (starts[1:] - stops[:-1]) * share.step_s < _LONGEST_GAP_IN_BED_S
    starts, stops = join_where(starts, stops, is_short & ~was_up)
    return Events(
        starts * share.step_s, (stops - starts) * share.step_s, "in_bed", start=share.start
    )
