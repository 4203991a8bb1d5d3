"""ActiLife's AGD database."""

import sqlite3
from contextlib import closing

import numpy as np

from sleeptransform.errors import DataError
from sleeptransform.io import vocabulary as names
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.core.signals import signals_on, with_units
from sleeptransform.io.options import Recording
from sleeptransform.io.text.decoding import as_damage
from sleeptransform.io.text.timeline import dated_timeline
from sleeptransform.recordings.clock import DAY_S
from sleeptransform.recordings.units import ACTIGRAPH_COUNTS

_SQLITE = b"SQLite format 3"
_TICKS_PER_S = 10**7
_DAYS_TO_1970 = 719_162  # .NET ticks count from the year 1.
_AGD_COLUMNS = {"axis1": "activity", "steps": "steps", "lux": "light", "hr": "heart_rate"}


def read_agd(file: File) -> Recording:
    """Axis 1 as ``activity``, with steps, light and heart rate where they were recorded."""
    content, options = file.content, file.options
    wanted = dict(_AGD_COLUMNS)
    if options.channel and not names.signal_name(options.channel):
        wanted[options.channel.casefold()] = options.channel
    with as_damage("AGD file"), closing(sqlite3.connect(":memory:")) as database:
        # A database in memory cannot use a write-ahead log, which these two bytes may ask for.
        database.deserialize(content[:18] + b"\1\1" + content[20:])
        query = "SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = 'data'"
        if database.execute(query).fetchone() is None:
            raise DataError("This database has no ActiLife data table. Export an AGD file.")
        cursor = database.execute("SELECT * FROM data")
        columns = [description[0].casefold() for description in cursor.description]
        cells = dict(zip(columns, zip(*cursor.fetchall(), strict=True), strict=False))
        if not cells:
            raise DataError("The AGD file holds no epochs. Export it again.")
        ticks = np.array(cells["datatimestamp"], dtype=np.int64)
        values = {
            ours: np.array(cells[name], dtype=float)
            for name, ours in wanted.items()
            if name in cells
        }
    day, first = divmod(int(ticks.min()), _TICKS_PER_S * DAY_S)
    wall_s = (ticks - ticks.min() + first) / _TICKS_PER_S
    timeline = dated_timeline(day - _DAYS_TO_1970, wall_s, range(1, ticks.size + 1), options)
    return with_units(signals_on(timeline, values), {"activity": ACTIGRAPH_COUNTS, "light": "lux"})


FORMAT = Format(
    name="ActiLife AGD",
    gives=("activity", "steps", "light", "heart_rate"),
    notes="`activity` is axis 1",
    tested_on_real_output=True,
    evidence=Evidence.SIGNATURE,
    recognises=lambda file: file.head.startswith(_SQLITE),
    read=read_agd,
    suffixes=(".agd",),
)
