"""A window for each main sleep, with the time in bed around it."""

import math
from typing import Any

import pandas as pd

from sleeptransform.errors import warn
from sleeptransform.features.wearable.sleep.nights import Night, observed_nights
from sleeptransform.recordings import Hypnogram
from sleeptransform.recordings.cell import is_undated
from sleeptransform.recordings.clock import shifted
from sleeptransform.standard.windows import time_in_bed
from sleeptransform.standard.windows.window import (
    LABEL_COLUMNS,
    Cells,
    Span,
    Window,
    around,
    cut,
    date_columns,
)


def windows_of_nights(cells: Cells, day_start_h: float | str, night_rules: str) -> list[Window]:
    """The nights that count in the means of the whole recording."""
    labels = next((cells[name] for name in LABEL_COLUMNS if name in cells), None)
    if not isinstance(labels, Hypnogram) or labels.start is None:
        warn(
            "Nights need sleep labels with a clock, and the row has none.", kind="nothing_to_split"
        )
        return []
    nights = observed_nights(labels, day_start_h, night_rules)
    if not nights:
        warn("No night was observed from end to end, so there is no row.", kind="no_night_to_split")
    sleeps = [time_in_bed.main_sleep_of(night, labels) for night in nights]
    by_events = time_in_bed.from_events(cells, labels, sleeps)
    by_stages = time_in_bed.from_stages(cells, labels, sleeps)

    windows = []
    for at, night in enumerate(nights):
        times_in_bed = [span for span in (by_stages[at], by_events[at]) if span]
        parts = _cut_night(cells, labels, sleeps[at], times_in_bed)
        windows.append(Window(at + 1, parts, _columns_of(night, labels.start, sleeps[at])))
    return windows


def _cut_night(cells: Cells, labels: Hypnogram, sleep: Span, times_in_bed: list[Span]) -> Cells:
    """The cells over a main sleep and its times in bed. The first of those sets the lights."""
    parts = cut(cells, labels, _in_whole_minutes(around([sleep, *times_in_bed]), labels.epoch_s))
    for name in LABEL_COLUMNS:
        if isinstance(part := parts.get(name), Hypnogram):
            own = sleep.moved(labels, part)
            parts[name] = part.with_main_sleep(max(own.begin_s, 0), min(own.end_s, part.duration_s))
    if times_in_bed and isinstance(stages := parts.get("hypnogram"), Hypnogram):
        parts["hypnogram"] = time_in_bed.with_lights_at(stages, times_in_bed[0], labels)
    return parts


def _in_whole_minutes(span: Span, epoch_s: float) -> Span:
    """Widened so that counts are summed to the same minutes as in the whole recording."""
    unit_s = 60 if 60 % epoch_s == 0 else epoch_s
    first, stop = math.floor(span.begin_s / unit_s + 1e-9), math.ceil(span.end_s / unit_s - 1e-9)
    return Span(first * unit_s, stop * unit_s)


def _columns_of(night: Night, start: pd.Timestamp, sleep: Span) -> dict[str, Any]:
    """``start`` is that of the labels. The night's hours count from the midnight before it."""
    midnight = start.tz_localize(None).normalize()
    evening = None if is_undated(midnight) else midnight + pd.Timedelta(days=night.day)
    next_midnight_h = 24 * (night.day + 1)
    return {
        "window_start": shifted(start, sleep.begin_s),
        **date_columns(evening),
        "onset_from_midnight_h": night.onset_h - next_midnight_h,
        "midpoint_from_midnight_h": night.middle_h - next_midnight_h,
        "offset_from_midnight_h": night.offset_h - next_midnight_h,
    }
