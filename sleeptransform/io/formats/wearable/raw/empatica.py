"""An Empatica E4 session: one file a channel, which begins with its start in UTC and its rate."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sleeptransform.acceleration.pieces import PIECE_SAMPLES, Samples
from sleeptransform.errors import DataError, collect_problems
from sleeptransform.io.formats.core.export import Layout, Parts
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.core.signals import with_missing
from sleeptransform.io.formats.wearable.raw.clock import DeviceClock
from sleeptransform.io.formats.wearable.raw.damage import Batches, sound_lines
from sleeptransform.io.formats.wearable.raw.grid import Blocks
from sleeptransform.io.formats.wearable.raw.recording import (
    GIVES,
    UNITS,
    Source,
    read_raw,
)
from sleeptransform.io.formats.wearable.raw.rows import Rows, clock_seconds
from sleeptransform.io.options import ReadOptions, Recording
from sleeptransform.io.text.decoding import check_size
from sleeptransform.io.text.numbers import Column
from sleeptransform.recordings import Signal

_NAME = re.compile(r"(?:.*[\W_])?(ACC|HR|TEMP)\.csv", re.IGNORECASE)
_START = re.compile(r"[12]\d{9}([.,]\d*)?|\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(\.\d+)?")
_RATE = re.compile(r"[1-9]\d{0,2}([.,]0*)?")
_COLUMNS = {"ACC": "axes", "HR": "heart_rate", "TEMP": "temperature"}
_CLOCK = DeviceClock(is_utc=True)
_PER_G, _RANGE_G = 64, 2
_PLAUSIBLE_DEGREES = (-40, 115)


class _Channel(NamedTuple):
    """The device holds 60 h at most, so a channel is small enough to keep."""

    column: str
    start_s: float
    hz: float
    values: Samples


def _head_rows(file: File) -> list[int]:
    """Where the start and the rate are."""
    return [at for at, row in enumerate(file.top.rows[:10]) if any(row)][:2]


def _is_part(file: File) -> bool:
    name = _NAME.fullmatch(file.name)
    if name is None or len(head := _head_rows(file)) < 2:
        return False
    starts, rates = ([cell for cell in file.top.rows[at] if cell] for at in head)
    width = 3 if name[1].upper() == "ACC" else 1
    is_head = all(map(_START.fullmatch, starts)) and all(map(_RATE.fullmatch, rates))
    return is_head and len(starts) == len(rates) == width


def _read_part(file: File) -> _Channel:
    name = _NAME.fullmatch(file.name)
    if name is None or not _is_part(file):
        raise DataError("It does not begin with a start and a rate. Download the session again.")
    with file.open() as stream:
        size = 0
        for chunk in Batches(stream, 2**22):  # Measured first, so that a bomb takes no memory.
            check_size(size := size + len(chunk))
    column = _COLUMNS[name[1].upper()]
    head = _head_rows(file)
    start, rate = (file.top.rows[at][0].replace(",", ".") for at in head)
    places, kind = (range(3), np.float32) if column == "axes" else (range(1), np.float64)
    with np.errstate(over="ignore"):
        rows = Rows(sound_lines(file, has_times=False), head[1] + 1, places)
        parts = [
            np.array([each.numbers() for each in columns], kind) for columns in rows.columns(places)
        ]
    if not parts:
        raise DataError("It holds no samples. Download the session again.")
    start_s = clock_seconds([Column("start", [start], [1], ".")], None)[0]
    return _Channel(column, start_s, float(rate), np.hstack(parts))


def _join(parts: Sequence[_Channel], options: ReadOptions) -> Recording:
    channels = {each.column: each for each in parts}
    if len(channels) < len(parts):
        raise DataError("This holds several E4 sessions. Put each in a folder or zip of its own.")
    axes = channels.pop("axes", None)
    if axes is None:
        _CLOCK.time_at(parts[0].start_s, options)  # Says once that the times are in UTC.
    signals = {name: _signal(each, options) for name, each in channels.items()}
    if axes is None:
        return signals

    def blocks(with_others: bool) -> Iterator[Blocks]:
        for first in range(0, axes.values.shape[1], PIECE_SAMPLES):
            samples = axes.values[:, first : first + PIECE_SAMPLES] / _PER_G
            start_s = axes.start_s + first / axes.hz
            yield Blocks(np.array([start_s]), np.array(samples.shape[1:]), samples)

    source = Source(
        blocks=blocks, nominal_hz=axes.hz, range_g=_RANGE_G, signals=signals, clock=_CLOCK
    )
    return read_raw(source, options)


def _signal(channel: _Channel, options: ReadOptions) -> Signal:
    values = with_missing(channel.column, channel.values[0].astype(float))
    if channel.column == "temperature":
        values[(values < _PLAUSIBLE_DEGREES[0]) | (values > _PLAUSIBLE_DEGREES[1])] = np.nan
    with collect_problems():
        start = _CLOCK.time_at(channel.start_s, options)
    return Signal(values, step_s=1 / channel.hz, start=start, unit=UNITS.get(channel.column))


_PARTS = Parts(
    layout=Layout(files=r"(ACC|HR|TEMP)\.csv", others=r"(BVP|EDA|IBI|tags)\.csv|info\.txt"),
    is_part=_is_part,
    read_part=_read_part,
    join=_join,
    of_one_session=True,
)

FORMAT = Format.of_parts(
    _PARTS,
    name="Empatica E4 (zip or folder)",
    gives=(*GIVES, "heart_rate", "temperature"),
    notes="In UTC, so pass `timezone`. BVP, EDA, IBI and tags are not read",
    tested_on_real_output=True,
    evidence=Evidence.SIGNATURE,
)
