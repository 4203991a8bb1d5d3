"""Axivity's CSV export: no header; the time, x, y and z, then any other sensors."""

import numpy as np

from sleeptransform.errors import DataError
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.wearable.raw.damage import sound_lines
from sleeptransform.io.formats.wearable.raw.recording import GIVES, Source, check_gzip, read_raw
from sleeptransform.io.formats.wearable.raw.rows import Rows, clock_seconds, first_sample
from sleeptransform.io.options import Recording
from sleeptransform.io.text.numbers import Column

_TITLE_ROWS, _ROWS_JUDGED = 10, 200
_CLOCK_S = (946_684_800, 2_966_371_200)  # The device's years, 2000 to 2063
_SLOWEST_HZ = 5
_RANGE_G = 16


def _rate_hz(file: File) -> float | None:
    """The nominal rate that the first rows show; None if they are not such an export's."""
    top = file.top.rows
    first = first_sample(top[:_TITLE_ROWS])
    if first is None or any(sum(map(bool, row)) > 2 for row in top[:first]):
        return None  # With names above its columns, it is read as any table.
    rows = [row for row in top[first:_ROWS_JUDGED] if len(row) >= 4]
    if len(rows) < 3:
        return None
    time, *axes = (
        Column("", [row[at] for row in rows], range(len(rows)), None, file.top.delimiter)
        for at in range(4)
    )
    try:
        time_s = clock_seconds([time], file.options.date_order)
        values = np.abs([each.numbers() for each in axes])
    except DataError:
        return None
    steps_s = np.diff(np.sort(time_s))
    if not (steps_s > 0).any() or (values > _RANGE_G).any():
        return None
    hz = 1 / steps_s[steps_s < 3 * np.median(steps_s[steps_s > 0])].mean()
    if hz < _SLOWEST_HZ or not _CLOCK_S[0] <= np.median(time_s) < _CLOCK_S[1]:
        return None
    setting = 3200 / 2 ** round(np.log2(3200 / hz))
    return float(setting if abs(hz / setting - 1) < 0.1 else round(hz))  # It may be resampled.


def _read(file: File) -> Recording:
    check_gzip(file)
    rows = Rows(sound_lines(file, has_times=True), first_sample(file.top.rows) or 0, (1, 2, 3))
    source = Source(
        blocks=lambda _: rows.timed([0], file.options.date_order),
        nominal_hz=_rate_hz(file) or 0,
        jitter=2.5,  # The export makes up for the true rate where two blocks meet.
    )
    return read_raw(source, file.options)


FORMAT = Format(
    name="Axivity CSV",
    gives=GIVES,
    notes="No header. Columns after x, y and z are not read. Unix times are the device's clock",
    tested_on_real_output=True,
    evidence=Evidence.SHAPE,
    recognises=lambda file: _rate_hz(file) is not None,
    read=_read,
)
