"""The CSV exports of GENEActiv's software: samples, or epochs made of them."""

import re

import numpy as np

from sleeptransform.acceleration.pieces import EPOCH_S
from sleeptransform.errors import DataError
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.core.signals import signals_on, with_units
from sleeptransform.io.formats.wearable.raw.clock import DeviceClock, stated_offset_s
from sleeptransform.io.formats.wearable.raw.damage import sound_lines
from sleeptransform.io.formats.wearable.raw.recording import (
    GIVES,
    UNITS,
    Source,
    check_gzip,
    read_raw,
)
from sleeptransform.io.formats.wearable.raw.rows import Rows
from sleeptransform.io.options import Recording
from sleeptransform.io.text.numbers import NUMBER
from sleeptransform.io.text.table import Table
from sleeptransform.io.text.timeline import read_timeline

_X, _Y, _Z, _LIGHT, _TEMPERATURE, _MAGNITUDE = 1, 2, 3, 4, 6, 7
_EPOCH_COLUMNS = 12
_STAMP = re.compile(r"\d{1,4}[-./]\d\d?[-./]\d{1,4}[ T]\d\d?:\d\d.*")


def _recognises(file: File) -> bool:
    # The device pads its notes with zeros, and a head that has any is not taken for text.
    notes = [*file.top.notes(3), file.head[:64].decode("utf-8-sig", "replace")]
    return any(re.match(r"(?i)device type\W+geneactiv", line) for line in notes)


def _is_sample(row: list[str]) -> bool:
    """Strict, so that an error never quotes a header line with the wearer's name."""
    is_timed = len(row) > _TEMPERATURE and _STAMP.fullmatch(row[0])
    return bool(is_timed) and any(map(NUMBER.fullmatch, row[_X : _Z + 1]))


def _has_milliseconds(row: list[str]) -> bool:
    return bool(row and re.search(r"[:.]\d{3}$", row[0]))


def _read(file: File) -> Recording:
    check_gzip(file)
    file = sound_lines(file, has_times=True)
    first = next((at for at, row in enumerate(file.top.rows) if _is_sample(row)), None)
    if first is None:
        raise DataError("This GENEActiv export has no rows under its header. Export it again.")
    n_cells = max(at for at, cell in enumerate(file.top.rows[first], 1) if cell)
    # Epochs are whole seconds apart, so their times end alike.
    endings = {row[0][-3:] for row in file.top.rows[first : first + 2] if _has_milliseconds(row)}
    if n_cells == _EPOCH_COLUMNS and len(endings) < 2:
        return _epochs(Table(file.sheet, None, first, file.options))
    if n_cells != _TEMPERATURE + 1:
        raise DataError(
            f"Line {first + 1} has {n_cells} cells where a sample has 7, as if decimal commas had "
            "split the numbers. Read the .bin file instead."
        )
    rate = re.match(r"\d+([.,]\d+)?", file.top.note("Measurement Frequency") or "")
    rows = Rows(file, first, (_X, _Y, _Z, _LIGHT, _TEMPERATURE))
    source = Source(
        blocks=lambda _: rows.timed([0], file.options.date_order),
        nominal_hz=float(rate[0].replace(",", ".")) if rate else np.nan,
        channels=("light", "temperature"),
        clock=DeviceClock(stated_offset_s(file.top.note("Time Zone")), zero_may_be_unset=True),
    )
    return read_raw(source, file.options)


def _epochs(table: Table) -> Recording:
    """The axes are means here, which give an angle but no ENMO."""
    x, y, z = (table.column(at).numbers() for at in (_X, _Y, _Z))
    places = {"activity": _MAGNITUDE, "light": _LIGHT, "temperature": _TEMPERATURE}
    values = {name: table.column(at).numbers() for name, at in places.items()}
    values["angle"] = np.degrees(np.arctan2(z, np.hypot(x, y)))
    signals = signals_on(read_timeline(table.column(0), None, table.options), values)
    if signals["angle"].step_s > EPOCH_S:
        del signals["angle"]
    return with_units(signals, {**UNITS, "activity": "geneactiv_counts"})


FORMAT = Format(
    name="GENEActiv CSV",
    gives=(*GIVES, "light", "temperature", "activity"),
    notes="An export of epochs gives their summed magnitude as `activity` (no real one was tested)",
    tested_on_real_output=True,
    evidence=Evidence.TITLE,
    recognises=_recognises,
    read=_read,
)
