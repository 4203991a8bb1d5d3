"""What the readers of a watch's table of epochs share."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sleeptransform.errors import DataError
from sleeptransform.io.formats.signals import signals_on, with_units
from sleeptransform.io.options import ReadOptions, Recording
from sleeptransform.io.text.dates import AmbiguousDates
from sleeptransform.io.text.header import Table
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.timeline import Timeline, read_timeline
from sleeptransform.io.vocabulary import signal_name
from sleeptransform.recordings import Hypnogram
from sleeptransform.recordings.bouts import Floats
from sleeptransform.recordings.stages import UNSCORED, S, W

UNITS = {"light": "lux", "temperature": "°C"}


def require_rows(table: Table, program: str) -> None:
    if not len(table.rows):
        raise DataError(f"This {program} export has a header but no epochs. Export it again.")


def day_first_timeline(time: Column, date: Column | None, options: ReadOptions) -> Timeline:
    """The times of a format that writes the day first, unless a spreadsheet has turned them."""
    try:
        return read_timeline(time, date, options)
    except AmbiguousDates:
        return read_timeline(time, date, replace(options, date_order="dmy"))


def chosen_columns(table: Table, usual: Mapping[str, Column | None]) -> dict[str, Column]:
    """The format's usual signals, and those that ``columns`` and ``channel`` ask for."""
    options = table.options
    if not options.wants("signals"):
        return {}
    chosen = {name: column for name, column in usual.items() if column is not None}
    for name, role in (options.columns or {}).items():
        if signal_name(role) and (column := table.named(name)) is not None:
            chosen = {ours: each for ours, each in chosen.items() if each.name != column.name}
            chosen[signal_name(role) or role] = column
    if options.channel is None:
        return chosen
    ours = signal_name(options.channel) or options.channel
    is_our_name = options.channel == ours and ours in chosen
    asked = chosen[ours] if is_our_name else table.named(options.channel) or chosen.get(ours)
    if options.only != "signals":
        return chosen if asked is None else chosen | {ours: asked}
    if asked is None:
        raise DataError(
            f"There is no {options.channel!r} column. Choose a channel from {table.names}."
        )
    return {ours: asked}


def read_epochs(
    table: Table,
    timeline: Timeline,
    usual: Mapping[str, Column | None],
    units: Mapping[str, str],
    *,
    asleep: Floats | None = None,
    off: NDArray[np.bool_] | None = None,
) -> Recording:
    """The signals, and labels where ``asleep`` is 1, 0 or NaN. ``off`` rows are missing."""
    values = {name: column.numbers() for name, column in chosen_columns(table, usual).items()}
    if asleep is not None and table.options.wants("stages"):
        values = {"sleep_wake": asleep, **values}
    if off is not None and off.any():
        values = {name: np.where(off, np.nan, each) for name, each in values.items()}
    recording: Recording = {**signals_on(timeline, values)} if values else {}
    if (share := recording.get("sleep_wake")) is not None:
        codes = np.select([share.values > 0.5, share.values <= 0.5], [S, W], UNSCORED)
        recording["sleep_wake"] = Hypnogram.from_codes(
            codes.astype(np.int8), epoch_s=share.step_s, start=share.start
        )
    return with_units(recording, UNITS | dict(units))
