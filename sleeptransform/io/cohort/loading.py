"""Reading the files of one source into its row."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from sleeptransform.errors import (
    DataError,
    Problem,
    SleepTransformError,
    about,
    collect_problems,
    report,
    warn,
)
from sleeptransform.io.cohort.alignment import aligned
from sleeptransform.io.cohort.covariates import with_lights
from sleeptransform.io.cohort.grouping import Source, SourceFile, plain_name, stem_of
from sleeptransform.io.cohort.listing import recording_suffixes, suffix_of
from sleeptransform.io.cohort.merging import one_of_several
from sleeptransform.io.formats.core.export import Parts
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.several_recordings import SeveralRecordings
from sleeptransform.io.formats.scoring.core.marks import with_marks
from sleeptransform.io.options import NotARecording, Prose, ReadOptions, Recording, Unrecognised
from sleeptransform.io.read import format_of, read_as, reading
from sleeptransform.messages import Argument, Message

_WHAT = {"spo2": "SpO2 trace", "events": "event list", "report_tst_min": "sleep time report"}
_LAB_WORDS = {"spo", "sp", "events", "pe", "report"}  # Words of a file's name that name nobody.


class Loaded(NamedTuple):
    """A source's rows by id, what was wrong, and the files that were no recording.

    There is one row, under the source's id, unless a file holds several recordings or none is read.
    """

    rows: dict[str, Recording]
    problems: list[Problem]
    strays: list[str]


class _Read(NamedTuple):
    """What the files of a source have given so far."""

    whole: list[tuple[str, Recording]]
    parts: dict[Parts, list[Any]]
    runs: dict[str, list[tuple[str, Recording]]]


def load(source: Source, options: ReadOptions) -> Loaded:
    """Read a source. A bad file is listed as a failure and costs only what it would have given."""
    read, strays = _Read([], {}, {}), []
    with collect_problems() as problems, about(source.id):
        options = _in_own_zone(options, source)
        for file in source.files:
            with collect_problems() as noted, _failing_alone(file.name):
                if not _read_into(read, file, options):
                    strays.append(plain_name(file.path))
                    continue
            report(each._replace(reason=_without_name(each.reason, file)) for each in noted)
        for kind, parts in read.parts.items():
            with _failing_alone(source.id):
                read.whole.append((f"the export of {len(parts)} files", kind.join(parts, options)))
        if read.runs and read.whole:
            warn(
                "One file holds several recordings, which get rows without the other files' data.",
                kind="recordings_without_other_files",
            )
        rows = {}
        named = {f"{source.id}_{run}": given for run, given in read.runs.items()}
        for record, given in ({source.id: read.whole} | named).items():
            with _failing_alone(record):
                if row := given and _row(record, given, source):
                    rows[record] = row
        for column in source.needs:
            given_by_file = any(file.gives == column for file in source.files)
            if not given_by_file and pd.isna(source.covariates.get(column)):
                reason = Message(
                    f"The {_WHAT[column]} is missing. Add a file with this PSG number.",
                    kind=f"no_{column}_file",
                )
                report([Problem(source.id, reason, failed=True)])
    return Loaded(rows, list(dict.fromkeys(problems)), strays)


@contextmanager
def _failing_alone(record: str) -> Iterator[None]:
    try:
        with about(record), reading():
            yield
    except SleepTransformError as error:
        report([Problem(record, error.reason, failed=True)])


def _in_own_zone(options: ReadOptions, source: Source) -> ReadOptions:
    if options.timezone or pd.isna(zone := source.covariates.get("timezone")):
        return options
    try:
        return replace(options, timezone=ReadOptions.of({"timezone": zone}).timezone)
    except SleepTransformError as error:
        warn("The table's timezone is not used: " + error.reason, kind="bad_timezone_in_table")
        return options


def _read_into(read: _Read, file: SourceFile, options: ReadOptions) -> bool:
    """Add what a file gives. False if it is a stray."""
    if file.fault and file.gives:
        raise DataError(file.fault)
    if file.gives == "spo2":
        options = replace(options, channel="spo2")
    opened = File(file.path, replace(options, person=file.person) if file.person else options)
    try:
        kind = format_of(opened)
        parts = kind.parts.of(opened) if kind.parts and not file.gives else None
        recording = {} if parts is not None else read_as(kind, opened)
    except SeveralRecordings as several:
        if file.fault or file.gives:
            raise DataError(file.fault or several.reason) from None
        for run, recording in several.parts.items():
            read.runs.setdefault(run, []).append((file.name, recording))
        return True
    except SleepTransformError as error:
        if _is_stray(file, error):
            return False
        raise
    if file.fault:
        raise DataError(file.fault)
    if file.gives and file.gives not in recording:
        raise DataError(f"The file holds no {_WHAT.get(file.gives, file.gives)}. Export it again.")
    if kind.parts and parts is not None:
        read.parts.setdefault(kind.parts, []).extend(parts)
    else:
        read.whole.append((file.name, recording))
    return True


def _is_stray(file: SourceFile, error: SleepTransformError) -> bool:
    if file.listed or file.gives:
        return False
    if (suffix := suffix_of(file.path)) not in recording_suffixes():
        return (
            isinstance(error, Unrecognised)
            or not file.path.is_file()
            or not file.path.stat().st_size
        )
    return isinstance(error, NotARecording) or (isinstance(error, Prose) and suffix == ".txt")


def _without_name(reason: str, file: SourceFile) -> str:
    """Blank the patient's name, which a quoted cell may share with the file's own name."""
    if file.gives is None:
        return reason
    words = re.findall(r"[^\W\d_]{2,}", stem_of(file.path))
    private = [word for word in words if word.casefold() not in _LAB_WORDS]

    def blanked(text: str) -> str:
        for word in private:
            text = re.sub(rf"(?<!\w){re.escape(word)}(?!\w)", "…", text)
        return text

    message = Message(reason)
    parts = []
    for part in message.parts:
        if isinstance(part, str):
            part = blanked(part)
        elif isinstance(part, Argument) and blanked(str(part)) != str(part):
            part = Argument(part.name)  # The suggested value holds the name.
        parts.append(part)
    return Message(*parts, kind=message.kind)


def _row(record: str, given: list[tuple[str, Recording]], source: Source) -> Recording:
    """The files' recordings as one. A column that cannot be made costs only itself."""
    names, recordings = zip(*given, strict=True)
    found: dict[str, list[tuple[str, Any]]] = {}
    placed = aligned(recordings, source.covariates, source.one_origin)
    for name, recording in zip(names, placed, strict=True):
        for column, cell in recording.items():
            found.setdefault(column, []).append((name, cell))
    row = {column: cells[0][1] for column, cells in found.items()}
    for column, cells in found.items():
        if cells[1:]:
            del row[column]
            with _failing_alone(record):
                row[column] = one_of_several(column, cells)
    row = with_marks(row)
    if "hypnogram" in row and source.covariates:
        night = row.pop("hypnogram")
        with _failing_alone(record):
            row = {"hypnogram": with_lights(night, source.covariates), **row}
    return {column: row[column] for column in found if column in row}
