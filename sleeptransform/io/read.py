"""Reading one file, whose format is recognised from its content."""

import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from sleeptransform.errors import (
    DataError,
    ParameterError,
    Problem,
    about,
    collect_problems,
    report,
)
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.folder import read_folder
from sleeptransform.io.formats.core.format import Format, all_formats
from sleeptransform.io.formats.core.signals import with_units
from sleeptransform.io.formats.scoring.core.marks import with_marks
from sleeptransform.io.options import ReadOptions, Recording
from sleeptransform.io.vocabulary import signal_name
from sleeptransform.recordings import Events, Hypnogram, Signal
from sleeptransform.recordings.stages import Coding
from sleeptransform.recordings.units import OF_COLUMN

AnyPath = str | PathLike[str]


def read_recording(path: AnyPath, **options: Any) -> Recording:
    """Everything that a file gives, by column name: ``hypnogram``, ``events``, ``spo2`` and so on.

    Every reader takes these options. Each is needed only where a file leaves that thing open, and
    the error then asks for it.

    Parameters
    ----------
    path : str or Path
        A file in any of the formats, gzipped or not, or the folder of one device's export.
    coding : {"aasm", "rk"} or dict, optional
        What integer stages or a 0/1 sleep column mean, or unusual labels.
    column : str, optional
        The column that holds the stages.
    rater : str, optional
        Whose scoring to take from a Wonambi file.
    epoch_s : float, optional
        The epoch length where the file gives none; by default 30 s for stages.
    channel : str, optional
        A further channel or column to read, or what a lone value column holds.
    date_order : {"dmy", "mdy", "ymd"}, optional
        How to read a date such as 03/04/2025.
    decimal : {".", ","}, optional
        How to read a number such as 1,234.
    timezone : str, optional
        The zone of the clock times, such as "Europe/Berlin", so that clock changes are followed.
    diary_date : {"evening", "morning", "calendar"}, optional
        What a diary row's one date is of: the evening before the night (the default), the morning
        after it, or the bed time itself.
    encoding : str, optional
        A code page other than those recognised: UTF-8, UTF-16, CP1252, CP1251, CP949, CP932, GBK.
    sheet : str, optional
        The worksheet to read; by default the first with a table.
    counts : {"actiwatch", "actigraph"}, optional
        Whose counts a plain table holds. A file that says so itself is believed.
    columns : dict, optional
        What a file's columns or channels hold, such as ``{"Value 2": "spo2"}``.
    event_labels : dict, optional
        What a file's event labels stand for, such as ``{"Unsure": "hypopnea"}``.
    person : str, optional
        Whose rows to take from a file of several people.
    device : str, optional
        Which device or app to take from an export that holds several.
    between_sleeps : {"unknown", "wake"}, optional
        What the time between the sleeps that a diary or a consumer device lists is.
    samples : bool
        Whether a raw accelerometer's file gives its axes, or only ``enmo`` and ``angle``. It is
        True for one file, and False for a cohort.
    """
    with about(path):
        return with_marks(read_file(as_path(path), ReadOptions.of({"samples": True} | options)))


def read_hypnogram(
    path: AnyPath,
    *,
    coding: Coding = None,
    column: str | None = None,
    rater: str | None = None,
    epoch_s: float | None = None,
    **options: Any,
) -> Hypnogram:
    """The stages or sleep/wake labels in a file. See :func:`read_recording` for the options."""
    options |= {"coding": coding, "column": column, "rater": rater, "epoch_s": epoch_s}
    return _read_part(path, options, "stages", ["hypnogram", "sleep_wake"])


def read_events(path: AnyPath, **options: Any) -> Events:
    """The scored events, or the diary, in a file. See :func:`read_recording` for the options."""
    return _read_part(path, options, "events", ["events", "diary"])


def read_signal(path: AnyPath, channel: str | None = None, **options: Any) -> Signal:
    """One signal of a file, at its own rate. See :func:`read_recording` for the options.

    ``channel`` is one of our names (``spo2``, ``heart_rate``, ``activity``, ``light``, ``angle``,
    ``acc_x``) or the file's own. It can be left out where the file has one signal.
    """
    wanted = [signal_name(channel) or channel] if isinstance(channel, str) else None
    return _read_part(path, options | {"channel": channel}, "signals", wanted)


def _read_part(path: AnyPath, given: dict[str, Any], only: str, names: list[str] | None) -> Any:
    with about(path):
        options = ReadOptions.of({"samples": True} | given, only)
        recording = with_marks(read_file(as_path(path), options))
        if names is None:
            names = [name for name, cell in recording.items() if isinstance(cell, Signal)]
            if len(names) > 1:
                raise DataError(f"The file has several signals. Choose a channel from {names}.")
        for name in names:
            if name in recording:
                return recording[name]
        others = f", only {list(recording)}" if recording else ""
        what = given.get("channel") if only == "signals" else None
        raise DataError(f"The file has no {what or only}{others}. Check that it is the right one.")


def as_path(path: AnyPath) -> Path:
    if not isinstance(path, str | PathLike):
        raise ParameterError(f"A path must be a string or a Path, not {path!r:.60}.")
    return Path(path).expanduser()


def read_file(path: Path, options: ReadOptions) -> Recording:
    """Read a file without naming it in errors, which is the caller's part."""
    if path.is_dir():
        with reading():
            return finished(read_folder(path, options), options)
    file = File(path, options)
    return read_as(format_of(file), file)


def format_of(file: File) -> Format:
    """The first format that knows the file."""
    with reading():
        if file.is_workbook:
            file.sheet  # noqa: B018  What is wrong with it holds whatever the format.
        # A format may try a table that is not its own, and what it finds then is of no account.
        with collect_problems():
            found = next((each for each in all_formats() if each.recognises(file)), None)
    if found is None:
        raise file.unrecognised()
    return found


def read_as(kind: Format, file: File) -> Recording:
    """What a file of a known format holds."""
    with reading():
        return read_scorers(partial(_read_with, kind, file), file.options)


def _read_with(kind: Format, file: File, options: ReadOptions) -> Recording:
    file.options = options  # The same File serves every scorer, so it is parsed once.
    return kind.read(file)


def read_scorers(read: Callable[[ReadOptions], Recording], options: ReadOptions) -> Recording:
    """Read a recording. If the options list scorers, each gets a column ``hypnogram_<name>``."""
    scorers = options.each_scorer()
    if not scorers:
        return finished(read(options), options)
    labels, others = {}, {}
    for name, own in scorers.items():
        recording = with_marks(finished(read(own), own))
        found = [recording.pop(each) for each in ("hypnogram", "sleep_wake") if each in recording]
        if not found:
            raise DataError(f"There are no stages of {name!r}. Check the name.", kind="no_column")
        labels[f"hypnogram_{name}"] = found[0]
        others = recording | others
    return labels | others


def finished(recording: Recording, options: ReadOptions) -> Recording:
    """Give the signals their units, and refuse a recording with nothing in it."""
    if not recording and options.only is None:
        raise DataError("The file holds no stages, events or signals. Export it again.")
    counts = options.counts and f"{options.counts}_counts"
    return with_units(recording, {**OF_COLUMN, "activity": counts})


@contextmanager
def reading() -> Iterator[None]:
    """Give each warning about a file once, and let a file too large for memory cost only itself."""
    problems: list[Problem] = []
    try:
        with collect_problems() as problems:
            yield
    except MemoryError as error:
        traceback.clear_frames(error.__traceback__)  # They hold what was read so far.
        raise DataError(
            "There is not enough memory to read it. Split it, or read fewer files at a time."
        ) from None
    finally:
        report(dict.fromkeys(problems))
