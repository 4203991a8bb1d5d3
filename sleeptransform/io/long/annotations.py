"""MNE's annotations in memory, read as its files are. MNE itself is never imported."""

from typing import Any

import numpy as np
import pandas as pd

from sleeptransform.io.formats.scoring.core.annotations import annotated
from sleeptransform.io.formats.scoring.core.marks import with_marks
from sleeptransform.io.options import ReadOptions, Recording
from sleeptransform.io.text.zones import known_zone
from sleeptransform.recordings import Events
from sleeptransform.recordings.clock import in_zone


def read_annotations(annotations: Any, **options: Any) -> Recording:
    """The ``hypnogram`` or ``sleep_wake``, and the ``events``, that annotations hold."""
    checked = ReadOptions.of(options)
    rows = zip(annotations.onset, annotations.duration, annotations.description, strict=True)
    distinct = sorted(dict.fromkeys(rows), key=lambda row: row[0])
    if not distinct:
        return {"events": Events([], [], [])}
    onset_s, duration_s, labels = zip(*distinct, strict=True)
    events = Events(onset_s, np.nan_to_num(duration_s), labels, start=_start(annotations, checked))
    return with_marks(annotated(events, checked))


def _start(annotations: Any, options: ReadOptions) -> pd.Timestamp | None:
    """MNE calls every start UTC, though it is the clock of the recording's header."""
    if annotations.orig_time is None:
        return None
    start = pd.Timestamp(annotations.orig_time).tz_localize(None)
    is_placeholder = start.year == 1970 and start.month == 1 and start.day < 10
    return None if is_placeholder else in_zone(start, known_zone(options.timezone))
