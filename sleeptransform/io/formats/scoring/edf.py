"""EDF, EDF+ and BDF: by pyedflib, and by edfio where pyedflib refuses the file."""

import re
import tempfile
import threading
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, warn
from sleeptransform.io.formats.file import File
from sleeptransform.io.formats.format import Evidence, Format
from sleeptransform.io.formats.scoring.annotations import annotated
from sleeptransform.io.formats.scoring.edf_layout import (
    Layout,
    RawAnnotation,
    read_layout,
    read_records,
)
from sleeptransform.io.formats.signals import with_missing
from sleeptransform.io.options import NotARecording, ReadOptions, Recording
from sleeptransform.io.text.decoding import as_damage, decode_characters
from sleeptransform.io.vocabulary import SIGNALS, key_of, signal_name
from sleeptransform.recordings import Events, Signal
from sleeptransform.recordings.bouts import Floats
from sleeptransform.recordings.clock import in_zone, shifted
from sleeptransform.recordings.limits import check_samples

_START = re.compile(rb"0 {7}[^\n\r]{160}|\xffBIOSEMI")
_TICKS_PER_S = 10**7
# EDF+ labels may put a type before the sensor, as in "SaO2 finger".
_TYPED_SPO2 = re.compile(r"S[ap][O0]2 +(?!stat|qual)\w+", re.IGNORECASE)
# pyedflib keeps one table of open files for the whole process, and opens a path only once.
_LOCK = threading.Lock()


def read_edf(file: File) -> Recording:
    """Annotations, and the channels asked for or known by name. No other channel is loaded."""
    if not file.is_gzipped:
        return _read(file.path, file.options)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        (unpacked := Path(folder, "unpacked.edf")).write_bytes(file.content)
        return _read(unpacked, file.options)


def _read(path: Path, options: ReadOptions) -> Recording:
    with as_damage("EDF"):
        layout = read_layout(path)
        channels = _channels(layout, options)
        for channel in channels.values():
            check_samples(layout.samples[channel] * layout.n_records)
        with _LOCK:
            read = (
                None
                if layout.flaws or layout.discontinuous
                else _by_pyedflib(path, layout, channels)
            )
            values, times_s, raw = read or _by_edfio(path, layout, channels)
    lead_s = times_s[0] if times_s and 0 < times_s[0] < 1 else 0.0
    start = in_zone(shifted(layout.start, lead_s), options.timezone)
    for flaw in layout.flaws:
        warn(f"Flawed EDF: {flaw}.")
    recording = annotated(_annotations(raw, lead_s, start), options)
    for name, channel in channels.items():
        if layout.record_s == 0:
            raise DataError("The EDF's data records have no duration. Export it again.")
        step_s = layout.record_s / layout.samples[channel]
        samples = values[name][: layout.samples[channel] * layout.n_records]
        if layout.discontinuous:
            samples = _with_gaps(samples, np.array(times_s) - lead_s, layout, step_s)
        recording[name] = Signal(with_missing(name, samples), step_s=step_s, start=start)
    if not recording and options.only is None:
        raise NotARecording(
            f"The EDF has no annotations, and no channel that is known by name: {layout.labels}. "
            "Name one with channel=."
        )
    return recording


def _channels(layout: Layout, options: ReadOptions) -> dict[str, int]:
    """Our name and the position of each channel to read."""
    if not options.wants("signals"):
        return {}
    present = {at: label for at, label in enumerate(layout.labels) if not layout.is_annotation(at)}
    found = {}
    for ours, keys in SIGNALS.items():
        named = [at for key in keys for at, label in present.items() if key_of(label) == key]
        if ours == "spo2":
            named += [at for at, label in present.items() if _TYPED_SPO2.fullmatch(label)]
        if named:
            found[ours] = named[0]
    if options.channel is None:
        return found
    ours = signal_name(options.channel) or options.channel
    exact = [at for at, label in present.items() if key_of(label) == key_of(options.channel)]
    chosen = {ours: exact[0]} if exact else {ours: found[ours]} if ours in found else {}
    if options.only is None:
        return found | chosen
    if not chosen:
        raise DataError(
            f"There is no channel {options.channel!r}. Choose from {[*present.values()]}."
        )
    return chosen


_Content = tuple[dict[str, Floats], list[float], list[RawAnnotation]]


def _by_pyedflib(path: Path, layout: Layout, channels: dict[str, int]) -> _Content | None:
    from pyedflib import EdfReader

    try:
        reader = EdfReader(str(path))
    except OSError as error:
        layout.flaws.append(str(error).rpartition(": ")[2])
        return None
    with reader:
        lead_s = reader.starttime_subsecond / _TICKS_PER_S
        listed: list[Any] = reader.read_annotation()
        raw = [
            (onset / _TICKS_PER_S + lead_s, float(duration or 0), text)
            for onset, duration, text in listed
        ]
        values = {name: reader.readSignal(_ordinal(layout, at)) for name, at in channels.items()}
    return values, [lead_s], raw


def _by_edfio(path: Path, layout: Layout, channels: dict[str, int]) -> _Content:
    values = {}
    if channels:
        import edfio

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The same flaws are reported from the layout.
            read = edfio.read_bdf if layout.sample_bytes == 3 else edfio.read_edf
            signals = read(path, header_encoding="latin-1").signals
            for name, at in channels.items():
                signal = signals[_ordinal(layout, at)]
                if (
                    signal.digital_min >= signal.digital_max
                    or signal.physical_min == signal.physical_max
                ):
                    raise ValueError(f"channel {signal.label!r} has no range to scale it by")
                values[name] = signal.data
    return values, *read_records(path, layout)


def _ordinal(layout: Layout, channel: int) -> int:
    """The libraries number channels without the annotation ones."""
    return sum(not layout.is_annotation(at) for at in range(channel))


def _annotations(raw: list[RawAnnotation], lead_s: float, start: pd.Timestamp | None) -> Events:
    labels = [decode_characters(text) for _, _, text in raw]
    if any(label.encode() != text for label, (_, _, text) in zip(labels, raw, strict=True)):
        warn("Flawed EDF: an annotation is not in UTF-8, and is read as Latin-1 or the like.")
    onsets_s = [round(onset - lead_s, 7) for onset, _, _ in raw]
    return Events(onsets_s, [each[1] for each in raw], map(str.strip, labels), start=start)


def _with_gaps(values: Floats, times_s: Floats, layout: Layout, step_s: float) -> Floats:
    """Put each record of a discontinuous file at its own time, with NaN between."""
    steps_s = np.diff(times_s, prepend=-layout.record_s)
    if times_s.size != layout.n_records or not (steps_s > layout.record_s - step_s / 2).all():
        raise DataError(
            "The discontinuous EDF's record times are missing or overlap. Export it again."
        )
    check_samples((times_s[-1] + layout.record_s) / step_s)
    records = values.reshape(layout.n_records, -1)
    places = np.rint(times_s / step_s).astype(np.intp)[:, None] + np.arange(records.shape[1])
    spread = np.full(places[-1, -1] + 1, np.nan)
    spread[places] = records
    if gap_s := (spread.size - values.size) * step_s:
        warn(f"The EDF is discontinuous: its gaps of {gap_s:g} s in all are missing values.")
    return spread


FORMAT = Format(
    name="EDF, EDF+, BDF",
    gives=("hypnogram", "events", "spo2", "heart_rate"),
    notes="Only channels known by name, or asked for, are loaded",
    tested_on_real_output=True,
    evidence=Evidence.SIGNATURE,
    recognises=lambda file: bool(_START.match(file.head)),
    read=read_edf,
)
