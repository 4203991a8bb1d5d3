"""ActiLife's CSV export of raw acceleration."""

from functools import partial

import pandas as pd

from sleeptransform.acceleration.pieces import AXES
from sleeptransform.errors import DataError
from sleeptransform.io import vocabulary as names
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.wearable.counts.actilife_header import actilife_header
from sleeptransform.io.formats.wearable.raw.damage import sound_lines
from sleeptransform.io.formats.wearable.raw.recording import Source, check_gzip, read_samples
from sleeptransform.io.formats.wearable.raw.rows import Rows, first_sample
from sleeptransform.io.options import Recording
from sleeptransform.io.text.dates import looks_like_time

# Older versions name the raw axes as they do counts.
_NUMBERED = {"axis1": "acc_y", "axis2": "acc_x", "axis3": "acc_z"}


def _recognises(file: File) -> bool:
    header = actilife_header(file.top)
    return header is not None and header.is_raw


def _read(file: File) -> Recording:
    check_gzip(file)
    header, top = actilife_header(file.top), file.top.rows
    if header is None or header.first_row is None or header.rate_hz is None:
        raise DataError("This ActiLife export ends within its header. Export it again.")
    first = first_sample(top, header.first_row, numbers=1)
    if first is None:
        raise DataError("The table has a header but no rows. Export it again, or remove it.")
    above = reversed(top[header.first_row : first])
    titles = next((list(row) for row in above if any(map(names.signal_name, row))), None)
    times = [at for at, cell in enumerate(top[first]) if looks_like_time(cell)][:2]
    places = {axis: at for at, axis in enumerate(AXES, len(times))}
    if titles is not None:
        places = _places(titles, file.options.channel)
    rows = Rows(sound_lines(file, has_times=bool(times)), first, list(places.values()), titles)
    if times:
        read = partial(rows.timed, times, header.dated(file.options).date_order)
    else:
        start = pd.Timestamp(header.start(file.options)).tz_localize(None)
        read = partial(rows.counted, start.timestamp(), header.rate_hz)
    source = Source(
        blocks=lambda _: read(),
        nominal_hz=header.rate_hz,
        channels=list(places)[3:],
        writes_idle_as_zeros=True,
    )
    return read_samples(source, file.options)


def _places(titles: list[str], channel: str | None) -> dict[str, int]:
    """Where the axes are, and then the other signals."""
    found: dict[str, int] = {}
    for at, title in enumerate(titles):
        key = names.key_of(title)
        ours = _NUMBERED.get(key) or names.signal_name(title)
        if ours is None and channel is not None and key == names.key_of(channel):
            ours = channel
        if ours is not None and ours != "activity":  # The vector magnitude of raw axes is no count.
            found.setdefault(ours, at)
    if not found.keys() >= set(AXES):
        raise DataError("The export lacks one of the three axes. Export it with all of them.")
    return {axis: found[axis] for axis in AXES} | found


FORMAT = Format(
    name="ActiLife raw CSV",
    gives=(*AXES, "idle"),
    notes="Always the axes, in a cohort too. Rows of `0,0,0` are missing, or idle sleep",
    tested_on_real_output=True,
    evidence=Evidence.SIGNATURE,
    recognises=_recognises,
    read=_read,
)
