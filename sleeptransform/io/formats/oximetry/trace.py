"""A PSG system's trace export: a trace name, then a clock time and a value on each line."""

import io
import re

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError
from sleeptransform.io.formats.file import File
from sleeptransform.io.formats.format import Evidence, Format
from sleeptransform.io.formats.signals import signals_on
from sleeptransform.io.options import Recording
from sleeptransform.io.text.header import Table
from sleeptransform.io.text.timeline import Timeline, clock_timeline, read_timeline
from sleeptransform.io.vocabulary import signal_name
from sleeptransform.recordings.bouts import Floats

_PLAIN_ROW = re.compile(r"^\d\d:\d\d:\d\d:\d{1,3}\t[\d.]+$", re.MULTILINE)
_LIMITS = np.array([24, 60, 60, 1000])


def _read_plain(text: str) -> Recording | None:
    """The export as the system writes it, at full speed; None for anything else."""
    first = _PLAIN_ROW.search(text, 0, 2000)
    head = text[: first.start()] if first else ""
    name = re.search(r"(?i)^trace name:[ \t]*(.+)\s*\Z", head, re.MULTILINE)
    if name is None:
        return None
    body = text[len(head) :].encode().replace(b":", b"\t")
    try:
        kinds = {**dict.fromkeys(range(4), np.int32), 4: float}
        with np.errstate(invalid="raise"):
            table = pd.read_csv(
                io.BytesIO(body),
                sep="\t",
                header=None,
                dtype=kinds,
                na_filter=False,
                skip_blank_lines=False,
            )
    except (ValueError, ArithmeticError):
        return None
    parts = table.iloc[:, :4].to_numpy()
    if table.shape[1] != 5 or (parts.max(axis=0) >= _LIMITS).any() or parts.min() < 0:
        return None
    line = head.count("\n") + 1
    timeline = clock_timeline(parts @ [3600, 60, 1, 0.001], range(line, line + len(table)))
    return _trace(name[1], timeline, table[4].to_numpy())


def read_trace(file: File) -> Recording:
    """The export in any form."""
    if file.head_text and (recording := _read_plain(file.text)):
        return recording
    sheet, options = file.sheet, file.options
    name = sheet.note("Trace Name") or ""
    table = Table(sheet, ["time", name], sheet.first_timed_row(), options)
    if not table.rows:
        raise DataError("The trace is empty. Export it again.")
    return _trace(name, read_timeline(table.column(0), None, options), table.column(1).numbers())


def _trace(name: str, timeline: Timeline, values: Floats) -> Recording:
    ours = signal_name(name) or signal_name(name.split()[0]) or name.strip()
    if ours == "spo2" and not (values > 0).any():
        raise DataError("The SpO2 trace is all zero, which means no signal. Export it again.")
    return dict(signals_on(timeline, {ours: values}))


FORMAT = Format(
    name="SpO2 trace export",
    gives=("spo2",),
    notes="Clock times only; 0 is no signal",
    tested_on_real_output=False,
    evidence=Evidence.TITLE,
    recognises=lambda file: file.top.note("Trace Name") is not None,
    read=read_trace,
)
