"""A channel of an EDF as a signal, with each record at its own time."""

from typing import IO, NamedTuple

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, warn
from sleeptransform.io.formats.core.signals import signals_on
from sleeptransform.io.formats.edf.channels import in_our_unit
from sleeptransform.io.formats.edf.layout import Channel, Layout
from sleeptransform.io.formats.edf.records import read_samples
from sleeptransform.io.text.decoding import as_damage
from sleeptransform.io.text.timeline import Timeline
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings import Signal
from sleeptransform.recordings.clock import shifted
from sleeptransform.recordings.limits import check_samples

# In a continuous file, the clock may drift this far from the sampling rate before it counts.
_HARMLESS_DRIFT_S = 1


class OpenEdf(NamedTuple):
    """An open file. ``times_s`` is when each record begins, in seconds from ``start``."""

    stream: IO[bytes]
    layout: Layout
    start: pd.Timestamp | None
    times_s: Floats

    @property
    def has_record_times(self) -> bool:
        return bool(self.times_s.size == self.layout.n_records and 0 <= self.times_s[0] < 1e9)


def read_channel(edf: OpenEdf, ours: str, channel: Channel, *, is_given: bool) -> Signal:
    """One channel, in the unit of the signal that we call ``ours``."""
    has_duration = edf.layout.record_s > 0
    step_s = edf.layout.record_s / channel.n_samples if has_duration else _spacing(edf, channel)
    with as_damage("EDF"):
        digital = read_samples(edf.stream, edf.layout, channel)
    values, unit = in_our_unit(ours, channel, digital, step_s, is_given=is_given)
    times_s = _record_times(edf, step_s) if has_duration else edf.times_s
    start = edf.start
    if start is not None and times_s[0]:
        start, times_s = shifted(start, times_s[0]), times_s - times_s[0]
    if not has_duration:
        timeline = Timeline(start, times_s, range(1, times_s.size + 1))
        return signals_on(timeline, {ours: values})[ours].with_unit(unit)
    return Signal(_placed(values, times_s, step_s), step_s=step_s, start=start, unit=unit)


def _spacing(edf: OpenEdf, channel: Channel) -> float:
    """The usual time between records of duration 0, which EDF+ allows if each has one sample."""
    steps_s = np.diff(edf.times_s)
    if channel.n_samples > 1 or not edf.has_record_times or not steps_s.size:
        raise DataError(
            "The EDF's data records have no duration, so its samples have no times. "
            "Export it again.",
            kind="edf_records_without_duration",
        )
    if not (steps_s > 0).all():
        raise _unusable_times()
    return float(np.median(steps_s))


def _record_times(edf: OpenEdf, step_s: float) -> Floats:
    """When each record begins. A record's own time counts, even in a "continuous" file."""
    layout, times_s = edf.layout, edf.times_s
    even_s: Floats = np.arange(layout.n_records, dtype=float) * layout.record_s
    if edf.has_record_times:
        if _are_even(times_s, layout, step_s):
            return even_s + times_s[0]
        if (np.diff(times_s) > layout.record_s - step_s / 2).all():
            return times_s
    if layout.discontinuous:
        raise _unusable_times()
    if times_s.size:
        warn(
            "Flawed EDF: its record times are missing or overlap, so it is read as continuous.",
            kind="edf_record_times",
        )
    return even_s


def _unusable_times() -> DataError:
    return DataError(
        "The discontinuous EDF's record times are missing or overlap. Export it again.",
        kind="edf_record_times",
    )


def _are_even(times_s: Floats, layout: Layout, step_s: float) -> bool:
    """Whether the records follow one another, but for the rounding of their times.

    Gaps that are too short to matter one by one can add up, so their sum is tested too.
    """
    gaps_s = np.diff(times_s) - layout.record_s
    most_each_s = most_in_all_s = step_s / 2
    if not layout.discontinuous:
        most_each_s = max(most_each_s, layout.record_s / 100)
        most_in_all_s = max(most_each_s, _HARMLESS_DRIFT_S)
    is_each_short = (np.abs(gaps_s) < most_each_s).all()
    return bool(is_each_short and (np.abs(np.cumsum(gaps_s)) < most_in_all_s).all())


def _placed(values: Floats, times_s: Floats, step_s: float) -> Floats:
    """Put each record at its own time, with NaN between."""
    records = values.reshape(times_s.size, -1)
    per_record = records.shape[1]
    check_samples(times_s[-1] / step_s + per_record)
    firsts = np.rint(times_s / step_s).astype(np.intp)
    if (firsts == np.arange(firsts.size) * per_record).all():
        return values
    spread = np.full(firsts[-1] + per_record, np.nan)
    spread[firsts[:, None] + np.arange(per_record)] = records
    skipped = np.diff(firsts, prepend=-per_record) - per_record
    if gap_s := skipped[skipped > 0].sum() * step_s:
        warn(
            f"The EDF is discontinuous: its gaps of {gap_s:g} s in all are missing values.",
            kind="edf_gaps",
        )
    if n_replaced := -skipped[skipped < 0].sum():
        warn(
            f"The EDF's records overlap a little, so {n_replaced} samples are left out to keep "
            "each record at its own time.",
            kind="edf_records_overlap",
        )
    return spread
