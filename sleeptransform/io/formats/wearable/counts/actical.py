"""The list export of Philips Actical."""

from itertools import takewhile, zip_longest

import numpy as np

from sleeptransform.errors import DataError
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.wearable.counts.epoch_table import epoch_table, read_epochs
from sleeptransform.io.options import Recording
from sleeptransform.io.text.table import Table
from sleeptransform.io.text.timeline import Timeline, checked, read_timeline
from sleeptransform.io.vocabulary import key_of
from sleeptransform.recordings.clock import shifted

_NAME_LINES = 20


def read_actical(file: File) -> Recording:
    """Counts and steps. The elapsed seconds time the rows, since the clock has only minutes."""
    table = _table(file)
    date, time, elapsed = (table.find([key]) for key in ("date", "time", "elapsedseconds"))
    counts = table.find(["activitycounts", "activity"])
    if time is None or counts is None:
        raise DataError("This Actical export lacks the time or the counts. Export it with them.")
    timeline = read_timeline(time, date, file.options)
    if elapsed is not None:
        seconds = elapsed.numbers(required=True)
        seconds = seconds - seconds[0]
        # The first turn of a minute shows at which second the rows begin.
        lead_s = np.max((timeline.seconds - seconds)[seconds < 60])
        timeline = checked(Timeline(shifted(timeline.start, lead_s), seconds, table.lines))
    usual = {"activity": counts, "steps": table.find(["steps"])}
    return read_epochs(table, timeline, usual, {"activity": "actical_counts"})


def _table(file: File) -> Table:
    """The table of epochs, whose names run down several lines."""
    sheet, is_section = file.sheet, False
    for at, row in enumerate(sheet.rows):
        keys = set(map(key_of, row))
        is_section |= "epochbyepochdata" in keys
        if is_section and "time" in keys:
            below = sheet.rows[at : at + _NAME_LINES]
            lines = list(takewhile(lambda cells: not "".join(cells)[:1].isdigit(), below))
            names = [" ".join(filter(None, words)) for words in zip_longest(*lines)]
            return epoch_table(file, names, at + len(lines), "Actical")
    raise DataError("This Actical export has no epoch-by-epoch data. Export it with them.")


FORMAT = Format(
    name="Actical list export",
    gives=("activity", "steps"),
    tested_on_real_output=True,
    evidence=Evidence.TITLE,
    recognises=lambda file: any(
        "actical list export" in line.casefold() for line in file.top.notes(8)
    ),
    read=read_actical,
)
