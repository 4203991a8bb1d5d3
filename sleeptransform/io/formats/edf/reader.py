"""EDF, EDF+ and BDF, with the flaws that real files have."""

import re
from typing import IO, NamedTuple

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, warn
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.edf.channels import (
    by_name,
    given_channels,
    in_our_unit,
    known_channels,
)
from sleeptransform.io.formats.edf.layout import Channel, Layout, read_layout
from sleeptransform.io.formats.edf.records import read_annotations, read_samples
from sleeptransform.io.formats.scoring.core.annotations import annotated
from sleeptransform.io.options import NotARecording, Recording
from sleeptransform.io.text.decoding import as_damage
from sleeptransform.io.vocabulary import key_of, signal_name
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings import Events, Signal
from sleeptransform.recordings.clock import in_zone, shifted
from sleeptransform.recordings.limits import check_samples

_START = re.compile(rb"0 {7}[^\n\r]{160}|\xffBIOSEMI")


class _Source(NamedTuple):
    """An open file. ``times_s`` is when each record begins, from ``start``."""

    file: File
    stream: IO[bytes]
    layout: Layout
    start: pd.Timestamp | None
    times_s: Floats


def read_edf(file: File) -> Recording:
    """Annotations, and the channels asked for or known by name. No other channel is loaded."""
    options = file.options
    with file.open() as stream:
        with as_damage("EDF"):
            layout = read_layout(stream)
            times_s, listed = read_annotations(stream, layout)
        for flaw in layout.flaws:
            warn(f"Flawed EDF: {flaw}.", kind="flawed_edf")
        # The header's time is in whole seconds, and the first record's holds the fraction.
        lead_s = float(times_s[0]) if times_s.size and 0 < times_s[0] < 1 else 0.0
        start = in_zone(shifted(layout.start, lead_s) if lead_s else layout.start, options.timezone)
        onset_s = np.round(listed.onset_s - lead_s, 7)
        recording = annotated(
            Events(onset_s, listed.duration_s, listed.labels, start=start), options
        )
        channels = by_name(layout)
        if options.wants("signals") and (channels or options.only):
            source = _Source(file, stream, layout, start, times_s - lead_s)
            recording |= _signals(source, channels, has_more=bool(recording))
    if not recording and options.only is None:
        raise NotARecording(
            f"The EDF has no annotations, and no channel that is known by name: {list(channels)}. "
            "Say what one holds with "
            + argument("columns")
            + ", or read it with "
            + argument("channel")
            + ".",
            kind="edf_without_known_channels",
        )
    return recording


def _signals(source: _Source, channels: dict[str, Channel], has_more: bool) -> Recording:
    """A channel that cannot be read costs only itself, unless there is nothing else."""
    options = source.file.options
    given = given_channels(channels, options)
    wanted = known_channels(channels, options) | given
    asked = options.channel and (signal_name(options.channel) or options.channel)
    if options.only and asked:
        if asked not in wanted:
            raise DataError(
                f"There is no channel {options.channel!r}. Choose from {list(channels)}.",
                kind="no_such_channel",
            )
        wanted = {asked: wanted[asked]}
    signals, faults = {}, []
    for ours, names in wanted.items():
        try:
            candidates = {name: channels[name] for name in names}
            signals[ours] = _best_of(source, ours, candidates, is_given=ours in given)
        except DataError as error:
            faults.append(error)
    if faults and not signals and (options.only or not has_more):
        raise faults[0]
    for fault in faults:
        warn(fault.reason, kind=fault.kind or "edf_channel_not_read")
    return signals


def _best_of(source: _Source, ours: str, channels: dict[str, Channel], is_given: bool) -> Signal:
    """The first channel, unless another has over twice as many readings."""
    signals: dict[str, Signal] = {}
    shares: dict[str, float] = {}
    faults = []
    for name, channel in channels.items():
        is_twin = any(channel.label == channels[each].label for each in signals)
        if max(shares.values(), default=0) >= 0.5 and not is_twin:
            continue
        try:
            signals[name] = _signal(source, ours, channel, is_given)
        except DataError as error:
            faults.append(error)
        else:
            shares[name] = 1 - float(np.isnan(signals[name].values).mean())
    if not signals:
        raise faults[0]
    best = next(name for name, share in shares.items() if 2 * share >= max(shares.values()))
    if others := [name for name in signals if signals[name] != signals[best] and shares[name]]:
        warn(
            f"Several channels hold {ours}, and {best!r} is read. For another, pass "
            + argument("columns", {others[0]: ours})
            + ".",
            kind="several_edf_channels",
        )
    return signals[best]


def _signal(source: _Source, ours: str, channel: Channel, is_given: bool) -> Signal:
    file, stream, layout, start, _ = source
    if layout.record_s == 0:
        raise DataError("The EDF's data records have no duration. Export it again.")
    step_s = layout.record_s / channel.n_samples
    is_given |= key_of(channel.label) == key_of(file.options.channel or "")
    with as_damage("EDF"):
        digital = read_samples(stream, layout, channel)
    values, unit = in_our_unit(ours, channel, digital, step_s, is_given=is_given)
    times_s = _record_times(source, step_s)
    if start is not None and times_s[0]:
        start, times_s = shifted(start, times_s[0]), times_s - times_s[0]
    return Signal(_placed(values, times_s, step_s), step_s=step_s, start=start, unit=unit)


def _record_times(source: _Source, step_s: float) -> Floats:
    """When each record begins. Its own stamp is believed over a header that says "continuous"."""
    layout, times_s = source.layout, source.times_s
    even_s: Floats = np.arange(layout.n_records, dtype=float) * layout.record_s
    if times_s.size == layout.n_records and 0 <= times_s[0] < 1e9:
        # Stamps may be rounded, or follow a clock that drifts from the sampling rate.
        slack_s = step_s / 2 if layout.discontinuous else max(step_s / 2, layout.record_s / 100)
        late_s = np.diff(times_s) - layout.record_s
        if (np.abs(late_s) < slack_s).all():
            return even_s + times_s[0]
        if (late_s > -step_s / 2).all():
            return times_s
    if layout.discontinuous:
        raise DataError(
            "The discontinuous EDF's record times are missing or overlap. Export it again.",
            kind="edf_record_times",
        )
    if times_s.size:
        warn(
            "Flawed EDF: its record times are missing or overlap, so it is read as continuous.",
            kind="edf_record_times",
        )
    return even_s


def _placed(values: Floats, times_s: Floats, step_s: float) -> Floats:
    """Put each record at its own time, with NaN between."""
    records = values.reshape(times_s.size, -1)
    check_samples(times_s[-1] / step_s + records.shape[1])
    firsts = np.rint(times_s / step_s).astype(np.intp)
    if firsts[-1] + records.shape[1] == values.size:
        return values
    spread = np.full(firsts[-1] + records.shape[1], np.nan)
    spread[firsts[:, None] + np.arange(records.shape[1])] = records
    gap_s = (spread.size - values.size) * step_s
    warn(
        f"The EDF is discontinuous: its gaps of {gap_s:g} s in all are missing values.",
        kind="edf_gaps",
    )
    return spread


FORMAT = Format(
    name="EDF, EDF+, BDF",
    gives=("hypnogram", "events", "spo2", "heart_rate"),
    notes="ResMed's too. Only channels known by name, or asked for, are loaded; see [EDF](#edf)",
    tested_on_real_output=True,
    evidence=Evidence.SIGNATURE,
    suffixes=(".edf", ".bdf", ".rec"),
    recognises=lambda file: bool(_START.match(file.head)),
    read=read_edf,
)
