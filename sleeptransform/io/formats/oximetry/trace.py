"""A PSG system's trace export: a trace name, then a clock time and a value on each line."""

from sleeptransform.errors import DataError
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.core.signals import signals_on
from sleeptransform.io.options import Recording
from sleeptransform.io.text.table import Table
from sleeptransform.io.text.timeline import read_timeline
from sleeptransform.io.vocabulary import signal_name


def read_trace(file: File) -> Recording:
    """The one signal that the trace names."""
    sheet, options = file.sheet, file.options
    name = sheet.note("Trace Name") or ""
    table = Table(sheet, ["time", name], sheet.first_timed_row(), options)
    if not table.rows:
        raise DataError("The trace is empty. Export it again.", kind="empty_trace")
    values = table.column(1).numbers()
    ours = signal_name(name) or signal_name(name.split()[0]) or name.strip()
    if ours == "spo2" and not (values > 0).any():
        raise DataError(
            "The SpO2 trace is all zero, which means no signal. Export it again.",
            kind="spo2_all_zero",
        )
    return dict(signals_on(read_timeline(table.column(0), None, options), {ours: values}))


FORMAT = Format(
    name="SpO2 trace export",
    gives=("spo2",),
    notes="Clock times only; 0 is no signal",
    tested_on_real_output=False,
    evidence=Evidence.TITLE,
    recognises=lambda file: file.top.note("Trace Name") is not None,
    read=read_trace,
)
