"""Reading the files of one source into its row."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from pathlib import PurePath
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
from sleeptransform.io.cohort.grouping import Source, SourceFile, plain_name, stem_of
from sleeptransform.io.cohort.listing import recording_suffixes, suffix_of
from sleeptransform.io.cohort.merging import Given, one_of_several
from sleeptransform.io.cohort.people import FileOfPeople
from sleeptransform.io.formats.core.export import Parts, report_by_kind
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Format
from sleeptransform.io.formats.core.several_recordings import SeveralRecordings
from sleeptransform.io.formats.scoring.core.marks import with_marks
from sleeptransform.io.options import NotARecording, Prose, ReadOptions, Recording, Unrecognised
from sleeptransform.io.read import format_of, read_as, read_scorers, reading
from sleeptransform.io.tables.lights import with_lights
from sleeptransform.messages import Argument, Message
from sleeptransform.recordings import Events, Hypnogram

_WHAT = {"spo2": "SpO2 trace", "events": "event list", "report_tst_min": "sleep time report"}
_LAB_WORDS = {"spo", "sp", "events", "pe", "report"}  # Words of a file's name that name nobody.


class Loaded(NamedTuple):
    """A source's rows by id, what was wrong, and the files that were no recording.

    There is one row, under the source's id, unless a file holds several recordings or none is read.
    """

    rows: dict[str, Recording]
    problems: list[Problem]
    strays: list[str]


class _Outcome(Enum):
    """What a file turned out to be."""

    WHOLE = auto()
    PART = auto()  # Of an export.
    STRAY = auto()


@dataclass
class _Read:
    """What the files of a source have given so far."""

    whole: list[Given] = field(default_factory=list)
    # The parts of each export, with its format's name and, if it has sessions, their session's.
    parts: dict[tuple[Parts, str, str], list[Any]] = field(default_factory=dict)
    runs: dict[str, list[Given]] = field(default_factory=dict)
    strays: list[str] = field(default_factory=list)


def load(source: Source, options: ReadOptions) -> Loaded:
    """Read a source. A bad file is listed as a failure and costs only what it would have given."""
    with collect_problems() as problems, about(source.id):
        read = _read_files(source, _in_own_zone(options, source))
        if read.runs and read.whole:
            warn(
                "One file holds several recordings, which get rows without the other files' data.",
                kind="recordings_without_other_files",
            )
        named = {f"{source.id}_{run}": given for run, given in read.runs.items()}
        rows = {}
        for record, given in ({source.id: read.whole} | named).items():
            with _failing_alone(record):
                if given and (row := _row(record, given, source)):
                    rows[record] = row
        _report_missing_files(source)
    return Loaded(rows, list(dict.fromkeys(problems)), read.strays)


def _read_files(source: Source, options: ReadOptions) -> _Read:
    read = _Read()
    of_exports: list[tuple[str, Problem]] = []
    for file in source.files:
        outcome = None
        with collect_problems() as noted, _failing_alone(_shown(file)):
            outcome = _read_into(read, file, options)
        if outcome is _Outcome.STRAY:
            read.strays.append(plain_name(file.path))
        elif outcome is _Outcome.PART and len(source.files) > 1:
            of_exports += [(PurePath(file.name).name, each) for each in noted]
        else:
            report(each._replace(reason=_without_name(each.reason, file)) for each in noted)
    report_by_kind((name, each._replace(record=source.id)) for name, each in of_exports)
    for (kind, format_name, session), parts in read.parts.items():
        with _failing_alone(source.id):
            name = session or format_name
            read.whole.append(Given(name, kind, kind.join(parts, options)))
    return read


def _shown(file: SourceFile) -> str:
    return f"{file.person} in {file.name}" if file.person else file.name


def _report_missing_files(source: Source) -> None:
    given = {file.gives for file in source.files}
    for column in source.needs:
        if column not in given and pd.isna(source.covariates.get(column)):
            reason = f"The {_WHAT[column]} is missing. Add a file with this PSG number."
            report([Problem(source.id, Message(reason, kind=f"no_{column}_file"), failed=True)])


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


def _read_into(read: _Read, file: SourceFile, options: ReadOptions) -> _Outcome:
    """Add what a file gives to what has been read."""
    if file.fault and file.gives:
        raise DataError(file.fault)
    try:
        if file.shared and file.person:
            kind, content = _share_of(file.shared.people, file.person, options)
        else:
            kind, content = _content_of(file, options)
    except SeveralRecordings as several:
        if file.fault or file.gives:
            raise DataError(file.fault or several.reason) from None
        for run, recording in several.parts.items():
            read.runs.setdefault(run, []).append(Given(file.name, None, recording, file.rater))
        return _Outcome.WHOLE
    except SleepTransformError as error:
        if _is_stray(file, error):
            return _Outcome.STRAY
        raise
    if file.fault:
        raise DataError(file.fault)
    if kind.parts and isinstance(content, list):
        session = _session_of(file) if kind.parts.of_one_session else ""
        read.parts.setdefault((kind.parts, kind.name, session), []).extend(content)
        return _Outcome.PART
    if file.gives and file.gives not in content:
        raise DataError(f"The file holds no {_WHAT.get(file.gives, file.gives)}. Export it again.")
    read.whole.append(Given(file.name, kind.name, content, file.rater))
    return _Outcome.WHOLE


def _session_of(file: SourceFile) -> str:
    """The zip or the folder that holds a file's session."""
    return file.name if suffix_of(file.path) == ".zip" else str(PurePath(file.name).parent)


def _content_of(file: SourceFile, options: ReadOptions) -> tuple[Format, Any]:
    """A file's format, and its recording or else a list of its parts of an export."""
    if file.gives == "spo2":
        options = replace(options, channel="spo2")
    opened = File(file.path, options)
    kind = format_of(opened)
    if kind.parts and not file.gives:
        return kind, kind.parts.of(opened)
    return kind, read_as(kind, opened)


def _share_of(people: FileOfPeople, person: str, options: ReadOptions) -> tuple[Format, Any]:
    """The same for one person's share of a file."""
    kind, shares, problems = people
    for problem in problems:
        warn(problem.reason, kind=problem.kind)
    share, options = shares[person], replace(options, person=None)
    if kind.parts:
        return kind, [share.read(options)]
    return kind, read_scorers(share.read, options)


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


def _row(record: str, files: list[Given], source: Source) -> Recording:
    """The files' recordings as one. A column that cannot be made costs only itself."""
    recordings = [given.recording for given in files]
    placed = aligned(recordings, source.covariates, source.one_origin)
    by_column: dict[str, list[Given]] = {}
    for given, recording in zip(files, placed, strict=True):
        if given.rater:
            recording = _named_for(given.rater, recording)
        for column in recording:
            by_column.setdefault(column, []).append(given._replace(recording=recording))
    row = {}
    for column, givers in by_column.items():
        if len(givers) == 1:
            row[column] = givers[0].recording[column]
            continue
        with _failing_alone(record):
            row[column] = one_of_several(column, givers)
    row = with_marks(row)
    if source.covariates:
        for column in [name for name in row if _is_staged(name, row[name])]:
            night = row.pop(column)
            with _failing_alone(record):
                row[column] = with_lights(night, source.covariates)
    return {column: row[column] for column in by_column if column in row}


def _is_staged(column: str, cell: Any) -> bool:
    """Whether a cell is the row's hypnogram, or one scorer's."""
    return isinstance(cell, Hypnogram) and column.partition("_")[0] == "hypnogram"


def _named_for(rater: str, recording: Recording) -> Recording:
    """The recording with the rater's name after each column that is a scoring."""
    return {
        f"{column}_{rater}" if isinstance(cell, Hypnogram | Events) else column: cell
        for column, cell in with_marks(recording).items()
    }
