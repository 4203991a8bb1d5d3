"""The CSV export of Daqtix's Daqtometer."""

from functools import partial

from sleeptransform.errors import DataError
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.wearable.counts.epoch_table import epoch_table, read_epochs
from sleeptransform.io.formats.wearable.counts.stated_zone import in_stated_zone
from sleeptransform.io.options import Recording
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.timeline import read_timeline
from sleeptransform.io.text.zones import zone_from_text
from sleeptransform.io.vocabulary import key_of

_HEAD_ROWS = 40
_CHANNELS = {"activity": ("accel", "activ"), "light": ("light",), "temperature": ("temp",)}
# The light is stored in 8 bits, on a scale that the file does not state.
_UNITS = {"activity": "daqtometer_counts", "light": "daqtometer_light"}


def _recognises(file: File) -> bool:
    labels = {row[0].casefold().partition(":")[0] for row in file.top.rows[:_HEAD_ROWS] if row}
    return {"serial number", "name", "store rate"} <= labels


def read_daqtometer(file: File) -> Recording:
    """The channels that the header's ``Name:`` line lists. ``Start:`` ends in the clock's zone."""
    sheet = file.sheet
    listed = next(
        row for row in sheet.rows if row and row[0].casefold().partition(":")[0] == "name"
    )
    table = epoch_table(file, ["time", *listed[1:]], sheet.first_timed_row(), "Daqtometer")
    usual: dict[str, Column] = {}
    for at, name in enumerate(table.names):
        for ours, words in _CHANNELS.items():
            if key_of(name).startswith(words):
                usual.setdefault(ours, table.column(at))
    if not usual:
        raise DataError("The Daqtometer's Name line lists no activity or light. Export it again.")
    stated = zone_from_text((sheet.note("Start") or "").rpartition(" ")[2].replace("GMT", "UTC"))
    timeline = in_stated_zone(partial(read_timeline, table.column(0), None), file.options, stated)
    return read_epochs(table, timeline, dict(sorted(usual.items())), _UNITS)


FORMAT = Format(
    name="Daqtometer CSV",
    gives=("activity", "light"),
    notes="The light is on the device's own scale, so it gives no features in lux",
    tested_on_real_output=True,
    evidence=Evidence.TITLE,
    recognises=_recognises,
    read=read_daqtometer,
)
