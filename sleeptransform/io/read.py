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
from sleeptransform.parameters import with_settings_described
from sleeptransform.recordings import Events, Hypnogram, Signal
from sleeptransform.recordings.stages import Coding
from sleeptransform.recordings.units import OF_COLUMN

AnyPath = str | PathLike[str]


@with_settings_described(ReadOptions)
def read_recording(path: AnyPath, **options: Any) -> Recording:
    """Read everything that one file holds: stages, events and signals.

    The format is recognised from the file's content. An option is needed only where the file
    leaves something open, and the error then names that option.

    Parameters
    ----------
    path : str or Path
        A file in any format that is read, gzipped or not, or the folder of one device's export.
    **options
        Any of the options under Other Parameters. Every reader takes them. For one file,
        ``samples`` is True unless you say otherwise.

    Returns
    -------
    dict
        Each recording under the name of its column in a cohort, such as ``hypnogram``,
        ``sleep_wake``, ``events``, ``diary``, ``spo2`` or ``activity``. With a list of scorers,
        each has a ``hypnogram_<name>``.

    Other Parameters
    ----------------
    {settings}

    Raises
    ------
    DataError
        If the file cannot be read. The message names the file, the cause and the cure.

    See Also
    --------
    read_hypnogram, read_signal, read_events : One part of a file.
    read_cohort : Many files, or a file of several people, with a row for each recording.
    from_long : The same from a DataFrame.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "night.csv"
    >>> _ = path.write_text("time,stage,SpO2\\n0,W,97\\n30,N1,95\\n60,N2,0\\n")
    >>> recording = read_recording(path)
    >>> list(recording)
    ['hypnogram', 'spo2']
    >>> recording["spo2"].values
    array([97., 95., nan])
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
    """Read the sleep stages, or the labels of sleep and wake, in one file.

    Parameters
    ----------
    path : str or Path
        A file in any format that is read, gzipped or not, or the folder of one device's export.
    coding : {"aasm", "rk"} or dict, default=None
        What numbers mean. "aasm" is 0 W, 1 to 3 N1 to N3, and 4 R. "rk" is 0 W, 1 to 4 N1 to N4,
        5 R, 6 movement and 9 unscored. A dict, such as ``{0: "W", 1: "S"}``, can also explain
        unusual words. Numbers are never guessed.
    column : str, default=None
        The column that holds the stages, if a table has several.
    rater : str, default=None
        Whose scoring to take from a Wonambi file.
    epoch_s : float, default=None
        The length of an epoch in seconds. None takes it from the file, or else takes 30.
    **options
        The other options of :func:`read_recording`, such as ``timezone``.

    Returns
    -------
    Hypnogram
        With the file's start and its lights times, if it has them.

    See Also
    --------
    read_recording : Everything in a file, and the stages of several scorers.
    read_cohort : Many files, with a row for each recording.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "night.csv"
    >>> _ = path.write_text("epoch,stage\\n1,0\\n2,2\\n4,4\\n")
    >>> read_hypnogram(path, coding="aasm").stages.tolist()
    ['W', 'N2', '?', 'R']
    """
    options |= {"coding": coding, "column": column, "rater": rater, "epoch_s": epoch_s}
    return _read_part(path, options, "stages", ["hypnogram", "sleep_wake"])


def read_events(path: AnyPath, **options: Any) -> Events:
    """Read the scored events, or the sleep diary, in one file.

    Parameters
    ----------
    path : str or Path
        A file in any format that is read, gzipped or not, or the folder of one device's export.
    **options
        The options of :func:`read_recording`, such as ``event_labels`` and ``diary_date``.

    Returns
    -------
    Events
        The apneas, arousals and so on, or a diary's sleeps and naps. Stages are left out.

    See Also
    --------
    read_recording : Everything in a file.
    read_cohort : Many files, with a row for each recording.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "night.csv"
    >>> _ = path.write_text("onset,end,event\\n120,135,Hypopnea\\n400,422,Arousal\\n")
    >>> read_events(path).to_frame()
       onset_s  duration_s     label
    0    120.0        15.0  Hypopnea
    1    400.0        22.0   Arousal
    """
    return _read_part(path, options, "events", ["events", "diary"])


def read_signal(path: AnyPath, channel: str | None = None, **options: Any) -> Signal:
    """Read one signal of a file, at its own sampling rate.

    Parameters
    ----------
    path : str or Path
        A file in any format that is read, gzipped or not, or the folder of one device's export.
    channel : str, default=None
        One of our names, such as "spo2", "heart_rate", "activity" or "light", or the file's own
        name for a column or channel. It can be left out if the file has only one signal.
    **options
        The other options of :func:`read_recording`, such as ``timezone``.

    Returns
    -------
    Signal
        Gaps and impossible values, such as a heart rate of 0, are NaN.

    See Also
    --------
    read_recording : Everything in a file.
    read_cohort : Many files, with a row for each recording.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "night.csv"
    >>> _ = path.write_text("time,Pulse\\n23:00:00,61\\n23:00:05,59\\n23:00:10,0\\n")
    >>> rate = read_signal(path, "heart_rate")
    >>> rate.values, rate.step_s, rate.unit
    (array([61., 59., nan]), 5.0, 'bpm')
    """
    wanted = [signal_name(channel) or channel] if isinstance(channel, str) else None
    return _read_part(path, options | {"channel": channel}, "signals", wanted)


def _read_part(path: AnyPath, given: dict[str, Any], only: str, names: list[str] | None) -> Any:
    """The first of these columns that a file gives. Without names, its only signal."""
    with about(path):
        options = ReadOptions.of({"samples": True} | given, only)
        if options.each_scorer():
            raise ParameterError(
                "This gives one recording. Read a list of scorers with read_recording."
            )
        recording = with_marks(read_file(as_path(path), options))
        if names is None:
            names = [name for name, cell in recording.items() if isinstance(cell, Signal)]
            if len(names) > 1:
                raise DataError(
                    f"The file has several signals. Choose a channel from {names}.",
                    kind="several_signals",
                )
        for name in names:
            if name in recording:
                return recording[name]
        others = f", only {list(recording)}" if recording else ""
        what = options.channel if only == "signals" and options.channel else only
        raise DataError(
            f"The file has no {what}{others}. Check that it is the right one.",
            kind="part_not_in_file",
        )


def as_path(path: AnyPath) -> Path:
    if not isinstance(path, str | PathLike):
        raise ParameterError(f"A path must be a string or a Path, not {path!r:.60}.")
    return Path(path).expanduser()


def read_file(path: Path, options: ReadOptions) -> Recording:
    """Read a file or an export's folder. The caller adds its name to errors, with ``about``."""
    if path.is_dir():
        with reading():
            return finished(read_folder(path, options), options)
    file = File(path, options)
    return read_as(format_of(file), file)


def format_of(file: File) -> Format:
    """The first format that knows the file."""
    with reading():
        if file.is_workbook:
            file.sheet  # noqa: B018  A damaged workbook is an error, whatever its format.
        # Formats look at files that are not their own, so their warnings are dropped here.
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
    labels: Recording = {}
    others: Recording = {}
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
        raise DataError(
            "The file holds no stages, events or signals. Export it again.", kind="empty_file"
        )
    counts = options.counts and f"{options.counts}_counts"
    return with_units(recording, {**OF_COLUMN, "activity": counts})


@contextmanager
def reading() -> Iterator[None]:
    """Give each warning about a file once. A lack of memory becomes an error about that file."""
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
