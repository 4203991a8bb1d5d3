"""The ways in which Luna writes when an annotation starts and stops."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.text.dates import AmbiguousDates, looks_like_time
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.timeline import Timeline, checked, read_timeline
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings.clock import DAY_S, UNDATED, is_undated, shifted

OPEN = (".", "...", "-", "")
# e:5 is the fifth epoch, e:20:5 the fifth of 20 s, and e:20:10:5 that with a step of 10 s.
_EPOCH = re.compile(r"e:(?:(?P<length>\d{1,4}):(?:(?P<step>\d{1,4}):)?)?(?P<number>\d{1,8})")
_HMS = r"(?P<h>\d{1,4})[:.](?P<m>\d\d)[:.](?P<s>\d\d(?:\.\d+)?)"
_ELAPSED = re.compile(rf"0?\+{_HMS}")
_ON_DAY = re.compile(rf"d(?P<day>\d{{1,3}})[- ]{_HMS}")


def intervals(
    start: Column, stop: Column, clock: pd.Timestamp | None, options: ReadOptions
) -> tuple[Timeline, Floats]:
    """Each row's onset and duration. ``clock`` is the recording's start, if the file gives it."""
    is_length = stop.map(lambda cell: cell.startswith("+"), bool)
    is_time = ~is_length & ~stop.map(OPEN.__contains__, bool)
    n_rows = is_time.size
    both = start._replace(
        cells=[*start.cells, *stop.select(is_time).cells],
        lines=[*start.lines, *stop.select(is_time).lines],
    )
    epoch_s = options.epoch_s or 30
    seconds, epoch_lengths = np.array([_from_start(cell, epoch_s) for cell in both.cells]).T
    by_clock = both.map(lambda cell: bool(_ON_DAY.fullmatch(cell)) or _is_clock(cell), bool)
    in_seconds = np.isnan(seconds) & ~by_clock
    plain = both.select(in_seconds)
    plain = plain._replace(cells=[cell.removeprefix("0+") for cell in plain.cells])
    if in_seconds.any():
        seconds[in_seconds] = plain.numbers(required=True)
    if by_clock.any():
        rows = np.append(np.arange(n_rows), np.flatnonzero(is_time))
        order = np.flatnonzero(by_clock)[np.argsort(rows[by_clock], kind="stable")]
        timeline = _clock_times(both.select(order), options)
        if by_clock.all():
            seconds[order], clock = timeline.seconds, timeline.start
        else:
            seconds[order] = timeline.seconds + _lead(timeline, clock)

    onset_s, duration_s = seconds[:n_rows], epoch_lengths[:n_rows].copy()
    duration_s[is_time] = (seconds + epoch_lengths)[n_rows:] - onset_s[is_time]
    if is_length.any():
        lengths = stop.select(is_length)
        written = np.array([_from_start(cell, epoch_s)[0] for cell in lengths.cells])
        if (is_plain := np.isnan(written)).any():
            written[is_plain] = lengths.select(is_plain).numbers(required=True)
        duration_s[is_length] = written
    if clock is not None and is_undated(clock):
        duration_s[(duration_s < 0) & by_clock[:n_rows]] += DAY_S
    if (duration_s < 0).any():
        raise stop.fault(np.argmax(duration_s < 0), "is before the start. Correct it.")
    until_next = np.flatnonzero(stop.map("...".__eq__, bool)[:-1])
    duration_s[until_next] = np.maximum(np.diff(onset_s)[until_next], 0)
    return checked(Timeline(clock, onset_s, start.lines)), np.round(duration_s, 6)


def _is_clock(cell: str) -> bool:
    return looks_like_time(cell) and not _ELAPSED.fullmatch(cell)


def _from_start(cell: str, epoch_s: float) -> tuple[float, float]:
    """Where an epoch or an elapsed time begins, and how long it is; NaN for any other cell."""
    if epoch := _EPOCH.fullmatch(cell):
        length_s = float(epoch["length"] or epoch_s)
        return (int(epoch["number"]) - 1) * float(epoch["step"] or length_s), length_s
    elapsed = _ELAPSED.fullmatch(cell)
    return (_seconds(elapsed) if elapsed else np.nan), 0


def _seconds(time: re.Match[str]) -> float:
    return 3600 * int(time["h"]) + 60 * int(time["m"]) + float(time["s"])


def _clock_times(times: Column, options: ReadOptions) -> Timeline:
    on_days = [_ON_DAY.fullmatch(cell) for cell in times.cells]
    if any(on_days):
        if not all(on_days):
            raise times.fault(on_days.index(None), "has no day, as in d1-23:00:00. Add it.")
        wall_s = np.array([int(each["day"]) * DAY_S + _seconds(each) for each in on_days if each])
        start = shifted(UNDATED, wall_s.min() % DAY_S)
        return Timeline(start, wall_s - wall_s.min(), times.lines)
    with suppress(AmbiguousDates):
        return read_timeline(times, None, options)
    return read_timeline(times, None, replace(options, date_order="dmy"))  # As Luna does.


def _lead(timeline: Timeline, clock: pd.Timestamp | None) -> float:
    """Seconds from the recording's start to the first clock time."""
    if clock is None or timeline.start is None:
        raise DataError(
            "Some rows give clock times, and others the time since a start that the file lacks. "
            "Write it again with Luna's WRITE-ANNOTS."
        )
    return float((timeline.start.tz_localize(None) - clock).total_seconds() % DAY_S)
