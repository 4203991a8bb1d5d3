"""What the EDF libraries do not tell: a header's flaws, and when each data record begins."""

import datetime as dt
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError
from sleeptransform.recordings.clock import UNDATED

_BLOCK = 256
_TAL = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d*\.?\d*))?\x14([^\x00]*)")

RawAnnotation = tuple[float, float, bytes]


class Layout(NamedTuple):
    """An EDF or BDF header. The patient's details are not read."""

    start: pd.Timestamp | None
    labels: list[str]
    samples: list[int]
    sample_bytes: int
    record_s: float
    n_records: int
    discontinuous: bool
    flaws: list[str]

    def is_annotation(self, channel: int) -> bool:
        return self.labels[channel].endswith("DF Annotations")


def read_layout(path: Path) -> Layout:
    with path.open("rb") as file:
        fixed = file.read(_BLOCK)
        n_signals = int(fixed[252:256])
        if n_signals < 1:
            raise ValueError("it lists no signals")
        signals = file.read(_BLOCK * n_signals)

    def field(offset: int, width: int) -> list[bytes]:
        starts = range(offset * n_signals, (offset + width) * n_signals, width)
        return [signals[start : start + width].strip() for start in starts]

    samples, sample_bytes = [int(n) for n in field(216, 8)], 3 if fixed[0] == 0xFF else 2
    record_s, stated = float(fixed[244:252]), int(fixed[236:244])
    if (
        min(samples) < 1
        or not 0 <= record_s < 1e7
        or int(fixed[184:192]) != _BLOCK * (n_signals + 1)
    ):
        raise ValueError("its header gives impossible sizes")
    data_bytes = path.stat().st_size - _BLOCK * (n_signals + 1)
    n_records, left_over = divmod(data_bytes, sample_bytes * sum(samples))
    if n_records < 1:
        raise DataError("The EDF holds no whole data record. Export or copy it again.")

    start, flaws = _start(fixed)
    if stated == -1:
        flaws.append(
            "the number of data records is not stated, so it is taken from the file's size"
        )
    elif n_records < stated or left_over:
        flaws.append(f"the file is cut short or padded: {n_records} of {stated} records are whole")
    elif n_records > stated:
        flaws.append(f"the header states {stated} data records, and the rest are not read")
    if not (fixed[8:] + signals).isascii():
        flaws.append("the header has non-ASCII characters, such as a degree sign in a unit")
    labels = [label.decode("latin-1") for label in field(0, 16)]
    n_records = min(n_records, stated) if stated > 0 else n_records
    gaps = fixed[193:197] == b"DF+D"
    return Layout(start, labels, samples, sample_bytes, record_s, n_records, gaps, flaws)


def read_records(path: Path, layout: Layout) -> tuple[list[float], list[RawAnnotation]]:
    """The time of each data record, and all annotations, in seconds from the header's start."""
    edges = np.cumsum([0, *layout.samples]) * layout.sample_bytes
    channels = [at for at in range(len(layout.labels)) if layout.is_annotation(at)]
    times_s, annotations = [], []
    with path.open("rb", buffering=0) as file:
        for record in range(layout.n_records if channels else 0):
            for channel in channels:
                file.seek(_BLOCK * (len(layout.labels) + 1) + record * edges[-1] + edges[channel])
                lists = _TAL.findall(file.read(edges[channel + 1] - edges[channel]))
                if channel == channels[0]:
                    is_stamp = lists and lists[0][2].startswith(b"\x14")
                    times_s.append(float(lists[0][0]) if is_stamp else np.nan)
                annotations += [
                    (float(onset), float(duration or 0), text)
                    for onset, duration, texts in lists
                    for text in texts.split(b"\x14")
                    if text
                ]
    return times_s, annotations


def _start(fixed: bytes) -> tuple[pd.Timestamp | None, list[str]]:
    date, time, flaws = fixed[168:176], fixed[176:184], []
    try:
        hour, minute, second = map(int, re.findall(rb"\d+", time))
        clock = dt.time(hour, minute, second)
    except ValueError:
        return None, ["the start time cannot be read, so the recording has no clock"]
    if not re.fullmatch(rb"(\d\d\.\d\d\.\d\d){2}", date + time):
        flaws.append("the start date or time has other separators than dots, such as colons")
    try:
        day, month, year = map(int, re.findall(rb"\d+", date))
        calendar = dt.date(year + (1900 if year >= 85 else 2000), month, day)
    except ValueError:
        calendar = UNDATED.date()
        flaws.append("the start date cannot be read, so the recording has clock times only")
    written = re.match(rb"Startdate (X|(\d\d)-\w{3}-\d{4})", fixed[88:168])
    if (written and written[1] == b"X") or calendar == dt.date(1985, 1, 1):
        calendar = UNDATED.date()  # EDF+ writes an anonymised date so.
    elif written and int(written[2]) != calendar.day:
        flaws.append("the header's two start dates differ, and the one beside the time is used")
    return pd.Timestamp.combine(calendar, clock), flaws
