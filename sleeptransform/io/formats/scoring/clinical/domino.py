"""What Somnomedics Domino exports: the sleep profile, events, markers and SpO2."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sleeptransform.errors import DataError
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.generic.any_table import read_any_table
from sleeptransform.io.formats.generic.column_roles import ignored
from sleeptransform.io.formats.scoring.core.annotations import annotated, with_breathing_scored
from sleeptransform.io.formats.scoring.core.legend import with_usual_coding
from sleeptransform.io.options import NotARecording, ReadOptions, Recording
from sleeptransform.io.text.dates import parse_stamps
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.splitting import HEAD_ROWS, Sheet
from sleeptransform.io.text.table import Table
from sleeptransform.io.text.timeline import Timeline, on_date, read_timeline
from sleeptransform.io.vocabulary import key_of, signal_name
from sleeptransform.recordings import Events
from sleeptransform.recordings.clock import DAY_S, UNDATED, is_undated, shifted
from sleeptransform.recordings.event_labels import BREATHING, event_kind, lights_mark
from sleeptransform.recordings.stages import IS_SCORED, stage_code

_CLOCK = r"\d\d?:\d\d:\d\d(?:[,.]\d+)?(?: ?[AP]M)?"
_SPAN = re.compile(rf"(?P<start>(?:\S+ )?{_CLOCK}) ?- ?(?:\S+ )?(?P<end>{_CLOCK})", re.IGNORECASE)
# The sleep profile, but not the export of its reliability.
_PROFILE = re.compile(r"(?i)(?!.*(?:reliab|valid|zuverl)).*(?:profil|hypno|stag)")
_SIGNAL = re.compile(r"(?i)sp[o0]2|heart ?rate|herzfrequenz|puls|\bhr\b")
_HIGHEST_CODE = 20  # The reliability of the profile is a percentage.
_UNITS = ("", "bpm", "1min", "min", "min1", "smin", "spm")  # "%" has no letters.
# Flow events, but not flow limitations.
_FLOW = re.compile(r"(?i)(?!.*limit)(?:flow|fluss)")
# Such a list names arousals, or falls of the pulse transit time, after the event that caused each.
_BY_CAUSE = re.compile(r"(?i)korrelation|correlation|[ck]lassifi")


def _is_domino(file: File) -> bool:
    if file.top.note("Signal ID") is not None:
        return True
    first = " ".join(file.top.notes(2)).casefold()
    return bool(re.match(r"signal type:.*start time:|start time:.*version:", first))


def read_domino(file: File) -> Recording:
    """One kind of value on each row, under a header that says which and gives the start."""
    sheet = _sheet(file)
    name, kind = (sheet.note(label) or "" for label in ("Signal ID", "Signal Type"))
    name = name or kind
    head = enumerate(sheet.rows[:HEAD_ROWS])
    first_span = next((at for at, row in head if row and _SPAN.fullmatch(row[0])), None)
    if first_span is not None:
        recording = _read_events(Table(sheet, None, first_span, file.options), name)
        return with_breathing_scored(recording) if _FLOW.match(name) else recording
    if kind.casefold().startswith("impuls"):
        return _without_events(sheet, name)
    table = Table(sheet, None, sheet.first_timed_row(), replace(file.options, column=None))
    if not table.rows and sheet.note("Sample Rate"):
        return _read_samples(sheet, name, table.options)
    if len(table.names) < 2:
        raise DataError("This Domino export has no time and value on its rows. Export it again.")
    return _read_timed_values(table, name)


def _read_timed_values(table: Table, name: str) -> Recording:
    """Rows of a time and a value: markers, stages as words, stages as numbers, or a signal."""
    sheet, values = table.sheet, table.column(1)
    timeline = _dated(read_timeline(table.column(0), None, table.options), sheet, table.options)
    labels = values.distinct()[0]
    if any(map(lights_mark, labels)):
        marks = Events(timeline.seconds, 0, values.cells, start=timeline.start)
        recording = annotated(marks, table.options)
        recording.pop("events", None)
        return recording
    if values.is_numeric():
        is_coded = _PROFILE.match(name) and np.nanmax(values.numbers()) <= _HIGHEST_CODE
        role = "stage" if is_coded else _signal(sheet, name)
    elif _PROFILE.match(name) or any(map(_is_scored_stage, labels)):
        role, table.options = "stage", with_usual_coding(table.options, {"A": "?"})
    else:
        raise _not_read(name)
    # Any export may have the epoch's stage as a further column.
    table.names = ["time", role, *(ignored(at) for at in range(2, len(table.names)))]
    return read_any_table(table, timeline)


def _is_scored_stage(label: str) -> bool:
    code = stage_code(label)
    return code is not None and bool(IS_SCORED[code])


def _not_read(name: str) -> NotARecording:
    return NotARecording(
        f"Domino's {name!r:.60} is not read. Export the sleep profile or events.",
        kind="domino_export_not_read",
    )


def _signal(sheet: Sheet, name: str) -> str:
    """Our name for the signal. The pulse's wave and transit time have other units than its rate."""
    found, unit = _SIGNAL.search(name), key_of(sheet.note("Unit") or "")
    if found is None or unit not in _UNITS:
        raise _not_read(name)
    return signal_name(found[0]) or "spo2"


def _read_samples(sheet: Sheet, name: str, options: ReadOptions) -> Recording:
    """A signal that was exported without times: a value on each row under ``Data:``."""
    role, rate = _signal(sheet, name), re.match(r"[\d.]*[1-9]\d*", sheet.note("Sample Rate") or "")
    head = enumerate(sheet.rows[:HEAD_ROWS])
    first = next((at + 1 for at, row in head if row and key_of(row[0]) == "data"), len(sheet.rows))
    table = Table(sheet, None, first, options)
    if rate is None or not table.rows or len(table.names) != 1:
        raise DataError("This Domino export has no rate or no values. Export it again.")
    table.names = [role]
    seconds = np.arange(len(table.rows)) / Column("Sample Rate", [rate[0]], [3]).numbers()[0]
    start = None if (time_s := _start_s(sheet)) is None else shifted(UNDATED, time_s)
    return read_any_table(table, _dated(Timeline(start, seconds, table.lines), sheet, options))


def _sheet(file: File) -> Sheet:
    """The rows, split at semicolons. In a short file, the header's words hide that separator."""
    if file.sheet.delimiter == ";" or not re.search(r"(?m)^\d.*\d;", file.head_text):
        return file.sheet
    return Sheet(
        [[cell.strip() for cell in line.split(";")] for line in file.text.split("\n")], ";"
    )


def _without_events(sheet: Sheet, name: str) -> Recording:
    if any(row and row[0][:1].isdigit() for row in sheet.rows[:HEAD_ROWS]):
        raise DataError("Domino's events must begin with 'start-end;'. Export them again.")
    # An empty list says that breathing was scored, which only the list of flow events can say.
    if not _FLOW.match(name):
        raise NotARecording(
            f"Domino's {name!r:.60} lists no events. Leave the file out.",
            kind="domino_without_events",
        )
    return with_breathing_scored({})


def _read_events(table: Table, name: str) -> Recording:
    """``start-end; seconds; event``, in which the seconds are rounded and the times are not."""
    if len(table.names) < 3:
        raise DataError("Domino's events need a time, a duration and a name. Export them again.")
    times = table.column(0)
    spans = [_SPAN.fullmatch(cell) for cell in times.cells]
    if not all(spans):
        raise times.fault(spans.index(None), "is no start and end. Export the events again.")
    begin, end = (
        Column(edge, [span[edge] for span in spans if span], times.lines)
        for edge in ("start", "end")
    )
    timeline = read_timeline(begin, None, table.options)
    duration_s = (parse_stamps(end, None).time_s - parse_stamps(begin, "dmy").time_s) % DAY_S
    timeline = _dated(timeline, table.sheet, table.options)
    lead_s = _lead(timeline, table.sheet)
    listed = Events(
        np.round(timeline.seconds + lead_s, 6),
        np.round(duration_s, 6),
        table.column(2).cells,
        start=shifted(timeline.start, -lead_s),
    )
    if _BY_CAUSE.search(name):
        what = "Arousal" if re.search(r"MA\b|(?i:arousal)", name) else "Note"
        listed = listed.relabel(
            lambda label: f"{what} ({label})" if event_kind(label) in BREATHING else label
        )
    return annotated(listed, table.options)


def _start_s(sheet: Sheet) -> float | None:
    """The header's time of day."""
    if found := re.search(_CLOCK, sheet.note("Start Time") or "", re.IGNORECASE):
        with suppress(DataError):
            return float(parse_stamps(Column("Start Time", [found[0]], [2]), None).time_s[0])
    return None


def _lead(timeline: Timeline, sheet: Sheet) -> float:
    """Seconds from the header's clock time to the first row; 0 if the header has none before it."""
    if (header_s := _start_s(sheet)) is None or timeline.start is None:
        return 0
    first = timeline.start.tz_localize(None)
    lead_s = ((first - first.normalize()).total_seconds() - header_s) % DAY_S
    # The first epoch may begin a little before the recording.
    return float(lead_s if lead_s < DAY_S - 60 else lead_s - DAY_S)


def _dated(timeline: Timeline, sheet: Sheet, options: ReadOptions) -> Timeline:
    """Rows that have only clock times count on from the header's date and time."""
    if timeline.start is None or not is_undated(timeline.start):
        return timeline
    lead_s = _lead(timeline, sheet)
    begun = shifted(UNDATED, ((timeline.start - UNDATED).total_seconds() - lead_s) % DAY_S)
    date = (sheet.note("Start Time") or "").partition(" ")[0]
    seconds = np.append(0, timeline.seconds + lead_s)
    dated = on_date(Timeline(begun, seconds, [2, *timeline.lines]), date or None, options)
    if dated.start is None or is_undated(dated.start):
        return timeline
    first_s = dated.seconds[1:].min()
    return Timeline(shifted(dated.start, first_s), dated.seconds[1:] - first_s, timeline.lines)


FORMAT = Format(
    name="Somnomedics Domino",
    gives=("hypnogram", "events", "spo2", "heart_rate"),
    notes="The sleep profile, flow events, arousals, markers and SpO2, each in its own file",
    tested_on_real_output=False,
    evidence=Evidence.TITLE,
    recognises=_is_domino,
    read=read_domino,
)
