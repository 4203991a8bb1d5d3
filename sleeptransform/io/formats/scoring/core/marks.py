"""What one file of a night says about another: lights, SpO2 artefacts and a common origin.

What is read from one file can have two keys that are no columns. ``lights`` holds the lights marks
of a file without stages. ``first_epoch_s`` is the time of the first epoch, if the stages have no
clock and do not begin at a multiple of the epoch length.
"""

from typing import Any

import numpy as np

from sleeptransform.errors import DataError, warn
from sleeptransform.io.options import Recording
from sleeptransform.recordings import Events, Hypnogram, Signal
from sleeptransform.recordings.clock import offset_between, shifted
from sleeptransform.recordings.event_labels import BREATHING, event_kind, is_spo2_artefact
from sleeptransform.recordings.stages import IS_SLEEP

LIGHTS = "lights"
FIRST_EPOCH = "first_epoch_s"
LIGHTS_OFF, LIGHTS_ON = "lights off", "lights on"
_LONGEST_MARK_S = 60


def with_marks(recording: Recording) -> Recording:
    """Apply a night's marks, once all its files are read."""
    recording = dict(recording)
    if origin_s := recording.pop(FIRST_EPOCH, 0):
        recording = {name: _counted_from(cell, origin_s) for name, cell in recording.items()}
    if LIGHTS in recording and "hypnogram" in recording:
        night, marks = recording["hypnogram"], recording.pop(LIGHTS)
        recording["hypnogram"] = between_lights(night, marks.shift(offset_between(marks, night)))
    if "spo2" in recording and "events" in recording:
        recording["spo2"] = _without_artefacts(recording["spo2"], recording["events"])
    if isinstance(events := recording.get("events"), Events):
        _warn_of_double_scoring(events)
    return recording


def _warn_of_double_scoring(events: Events) -> None:
    """No one has two apneas at once, so many that overlap are two scorings or two channels."""
    breathing = events.map_labels(lambda label: event_kind(label) in BREATHING)
    onset_s, firsts = np.unique(events.onset_s[breathing], return_index=True)
    middle_s = onset_s + events.duration_s[breathing][firsts] / 2
    n_double = np.count_nonzero(onset_s[1:] < middle_s[:-1])
    if n_double >= max(3, onset_s.size / 10):
        warn(
            f"{n_double} of {onset_s.size} apneas and hypopneas overlap another, so they seem to "
            "be listed twice, and each counts. Keep one scoring, or one channel's events.",
            kind="events_listed_twice",
        )


def between_lights(night: Hypnogram, marks: Events) -> Hypnogram:
    """Set the lights from the first "off" to the "on" that no "off" follows.

    The marks count from the night's start. Where a mark is lacking, the night keeps its own time.
    """
    is_off = marks.map_labels(LIGHTS_OFF.__eq__)
    asleep = np.flatnonzero(IS_SLEEP[night.codes])
    first_sleep_s = asleep[0] * night.epoch_s if asleep.size else 0
    last_sleep_s = (asleep[-1] + 1) * night.epoch_s if asleep.size else night.duration_s
    offs, ons = marks.onset_s[is_off], marks.onset_s[~is_off]
    # A mark may span the time that it holds for, and then its end is the other mark.
    end_s = marks.onset_s + marks.duration_s
    if not offs.size:
        offs = end_s[(marks.duration_s > _LONGEST_MARK_S) & (end_s <= first_sleep_s)][-1:]
    if not (ons > first_sleep_s).any():
        ons = np.append(ons, end_s[is_off & (marks.duration_s > night.duration_s / 2)])
    # An "off" after the last sleep is someone leaving the room, and begins no more time in bed.
    off = min(offs, default=night.lights_off_s)
    last_off = max(offs[offs < last_sleep_s], default=off or 0)
    on = max(ons[ons > max(last_off, first_sleep_s)], default=night.lights_on_s)
    if on is None and (ons > last_off).any():
        warn(
            "The lights are marked as on before any sleep, and that mark is not used.",
            kind="lights_on_before_sleep",
        )
    try:
        return night.with_lights(off, on)
    except DataError as error:
        warn("The file's lights times are not used. " + error.reason, kind="lights_not_used")
        return night


def _counted_from(cell: Any, origin_s: float) -> Any:
    """Make a cell count from the first epoch, as the stages do when they have no clock."""
    if isinstance(cell, Events):
        return cell.shift(-origin_s).with_start(shifted(cell.start, origin_s))
    if not isinstance(cell, Signal) or origin_s >= cell.duration_s:
        return cell
    if origin_s > 0:
        return cell.crop(origin_s)
    values = np.pad(cell.values, (round(-origin_s / cell.step_s), 0), constant_values=np.nan)
    start = shifted(cell.start, (cell.n_samples - values.size) * cell.step_s)
    return Signal(values, step_s=cell.step_s, start=start, unit=cell.unit)


def _without_artefacts(spo2: Signal, events: Events) -> Signal:
    spans = events.select(events.map_labels(is_spo2_artefact) & (events.duration_s > 0))
    if not spans.n_events:
        return spo2
    begin_s = spans.onset_s + offset_between(events, spo2)
    first, stop = np.searchsorted(spo2.offsets_s + 1e-6, [begin_s, begin_s + spans.duration_s])
    size = spo2.n_samples + 1
    inside = np.cumsum(np.bincount(first, minlength=size) - np.bincount(stop, minlength=size))[:-1]
    if lost_s := np.count_nonzero((inside > 0) & ~np.isnan(spo2.values)) * spo2.step_s:
        warn(
            f"{lost_s / 60:.1f} min of SpO2 are marked as artefact, and are missing values.",
            kind="spo2_marked_as_artefact",
        )
    return spo2.with_values(np.where(inside > 0, np.nan, spo2.values))
