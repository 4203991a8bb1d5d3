"""Garmin's FIT files: a day's monitoring, a night's stages, or an activity."""

import io
import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sleeptransform.errors import DataError, warn
from sleeptransform.io.formats.core.export import Layout, Parts
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.wearable.consumer.joining import join_logs
from sleeptransform.io.formats.wearable.consumer.log import (
    COPY,
    DATES,
    HEART_RATE,
    PERSON,
    SLEEP,
    STEPS,
    Log,
    Readings,
    Times,
    stage_codes,
)
from sleeptransform.io.text.decoding import check_size
from sleeptransform.recordings.clock import DAY_S

# Numbers of messages, and then of fields, in the FIT profile.
_RECORD, _EVENT, _ACTIVITY, _MONITORING, _MONITORING_INFO, _SLEEP_LEVEL = 20, 21, 34, 55, 103, 275
_TIME, _TIME_16, _CYCLES, _ACTIVITY_TYPE, _TYPE_AND_INTENSITY = 253, 26, 3, 5, 24
_PULSE_FIELDS = {_MONITORING: 27, _RECORD: 3}
_LOCAL_TIME_FIELDS = {_MONITORING_INFO: 0, _ACTIVITY: 5}
_SLEEP_EVENT, _BEGINS = 74, 0
_ON_FOOT = (1, 6)  # Running and walking, whose cycles are steps.
_LEVELS = {0: "?", 1: "wake", 2: "light", 3: "deep", 4: "rem"}
_UNIX_S = 631_065_600
_FIRST_REAL_TIME = 0x10000000  # Smaller ones count from when the watch was turned on.
_MAX_BYTES = 2**25  # Two years of monitoring files, or a day's activity at its finest.
_MOST_STEPS_PER_S = 6
_LONGEST_LEVEL_S = 6 * 3600  # Anything longer is the day between two sleeps.


class _Message(NamedTuple):
    number: int
    time_s: int
    fields: dict[int, int]


def read_fit(file: File) -> Log:
    check_size(len(file.content), _MAX_BYTES)
    readings: list[Readings] = []
    is_whole = True
    for piece in _chained(file.content):
        messages, fault = _messages(piece)
        if fault:
            messages, is_whole = _plausible(messages), False
        if fault and messages:
            warn(
                f"The FIT file {fault}. Copy it from the watch or the account again.",
                kind="damaged_fit_file",
            )
        elif fault:
            warn(
                "A damaged part of the FIT file is left out. Copy the file again.",
                kind="damaged_fit_part",
            )
        offset_s = _utc_offset(messages)
        for read in (_pulse, _steps, _stages):
            readings += read(messages, offset_s)
    if not is_whole and not readings:
        raise DataError("The FIT file is damaged or cut short. Copy it again.")
    return Log(readings)


def _chained(content: bytes) -> Iterator[bytes]:
    """The FIT files that follow one another in one file."""
    while content:
        end = content[0] + int.from_bytes(content[4:8], "little") + 2
        if content[end + 8 : end + 12] != b".FIT":
            mark = content.find(b".FIT", 12)
            is_header = mark >= 20 and content[mark - 8] in (12, 14)
            end = mark - 8 if is_header and end != len(content) else len(content)
        yield content[:end]
        content = content[end:]


def _messages(content: bytes) -> tuple[list[_Message], str | None]:
    """The timed messages as far as they can be read, and what is wrong with the file."""
    import fitdecode

    messages: list[_Message] = []
    last_s = None
    frames = fitdecode.FitReader(
        io.BytesIO(content),
        processor=None,
        check_crc=fitdecode.CrcCheck.READONLY,
        error_handling=fitdecode.ErrorHandling.IGNORE,
    )
    try:
        for frame in frames:
            if frame.frame_type == fitdecode.FIT_FRAME_CRC:
                damaged = "fails its checksum, so some of its values may be wrong"
                return messages, None if frame.matched or not frame.crc else damaged
            if frame.frame_type != fitdecode.FIT_FRAME_DATA:
                continue
            fields = {
                each.def_num: each.raw_value
                for each in frame.fields
                if isinstance(each.raw_value, int)
                and (not each.field_def.is_dev if each.field_def else each.def_num == _TIME)
            }
            if _TIME in fields:
                last_s = time_s = fields[_TIME]
            elif frame.global_mesg_num == _MONITORING and _TIME_16 in fields and last_s:
                # A reading may be stored a little after a later one, but never hours after.
                time_s = last_s + (fields[_TIME_16] - last_s + 3600) % 65_536 - 3600
                last_s = max(last_s, time_s)
            else:
                continue
            if _FIRST_REAL_TIME <= time_s < 2**32:
                messages.append(_Message(frame.global_mesg_num, time_s + _UNIX_S, fields))
    except (fitdecode.FitError, struct.error, AssertionError, LookupError, TypeError, ValueError):
        pass
    return messages, f"is damaged or cut short, and is read only to its message {len(messages):,}"


def _plausible(messages: Sequence[_Message]) -> list[_Message]:
    """Without the messages whose time is far from their neighbours', as damage leaves it."""
    from scipy.ndimage import median_filter

    if not messages:
        return []
    time_s = np.array([each.time_s for each in messages], dtype=float)
    near = np.abs(time_s - np.median(time_s)) <= 2 * DAY_S
    # A wrong short time also moves those after it, up to the next full one.
    is_full = np.array([_TIME in each.fields for each in messages]) & near
    full_s = np.full(time_s.size, np.inf)
    full_s[is_full] = median_filter(time_s[is_full], 3, mode="nearest")
    next_full_s = np.minimum.accumulate(full_s[::-1])[::-1]
    kept = near & (time_s <= next_full_s + 3600)
    return [each for each, keep in zip(messages, kept, strict=True) if keep]


def _utc_offset(messages: Sequence[_Message]) -> float:
    for number, _, fields in messages:
        if _LOCAL_TIME_FIELDS.get(number) in fields and _TIME in fields:
            offset_s = fields[_LOCAL_TIME_FIELDS[number]] - fields[_TIME]
            if abs(offset_s) <= 14 * 3600:
                return 900 * round(offset_s / 900)
    return np.nan


def _pulse(messages: Sequence[_Message], offset_s: float) -> Iterator[Readings]:
    rows = [(at, fields.get(_PULSE_FIELDS.get(number, -1))) for number, at, fields in messages]
    if rows := [row for row in rows if row[1]]:
        time_s, rates = np.array(rows, dtype=float).T
        yield Readings(HEART_RATE, Times(time_s, offset_s), rates)


def _steps(messages: Sequence[_Message], offset_s: float) -> Iterator[Readings]:
    """The watch keeps the day's running totals, and notes one where each bout ends."""
    monitored = [each for each in messages if each.number in (_MONITORING, _MONITORING_INFO)]
    if not monitored:
        return
    bouts: dict[tuple[float, float], int] = {}
    totals: dict[int, int] = {}
    since_s = until_s = monitored[0].time_s
    ahead_s = 0 if np.isnan(offset_s) else offset_s
    day, from_midnight = (since_s + ahead_s) // DAY_S, (since_s + ahead_s) % DAY_S == 0
    for number, at_s, fields in monitored:
        kind = fields.get(_ACTIVITY_TYPE, fields.get(_TYPE_AND_INTENSITY))
        if kind is None or number != _MONITORING:
            continue
        if at_s > until_s:
            since_s, until_s = until_s, at_s
        # The totals at midnight itself close the day before.
        if (at_s + ahead_s - 1) // DAY_S > day and not np.isnan(offset_s):
            day, totals, from_midnight = (at_s + ahead_s - 1) // DAY_S, {}, True
        if (kind := kind & 0x1F) in _ON_FOOT and (total := fields.get(_CYCLES)) is not None:
            # In a file that begins by day, the first total holds earlier files' steps too.
            before = totals.get(kind, 0 if from_midnight else total)
            steps, totals[kind] = total - before if total >= before else total, total
            if 0 < steps <= _MOST_STEPS_PER_S * (until_s - since_s + 60) and since_s < until_s:
                bouts[since_s, until_s] = bouts.get((since_s, until_s), 0) + steps
    if bouts:
        onset_s, end_s = np.array(list(bouts), dtype=float).T
        counts = np.array(list(bouts.values()), dtype=float)
        yield Readings(STEPS, Times(onset_s, offset_s), counts, end_s - onset_s, lists_zeros=False)


def _stages(messages: Sequence[_Message], offset_s: float) -> Iterator[Readings]:
    """Each level is noted at its end, and the first runs from the event that begins the sleep."""
    begins_s = [
        at_s
        for number, at_s, fields in messages
        if number == _EVENT and (fields.get(0), fields.get(1)) == (_SLEEP_EVENT, _BEGINS)
    ]
    levels = sorted({at_s: f.get(0, 0) for n, at_s, f in messages if n == _SLEEP_LEVEL}.items())
    if not levels:
        return
    end_s, values = np.array(levels).T
    edges_s = np.union1d(begins_s, end_s).astype(float)
    onset_s = edges_s[np.maximum(np.searchsorted(edges_s, end_s) - 1, 0)]
    has_start = (onset_s < end_s) & (end_s - onset_s <= _LONGEST_LEVEL_S)
    real = has_start & ~np.isin(end_s, begins_s)
    if (~has_start & ~np.isin(end_s, begins_s)).any():
        warn(
            "The file does not say when a sleep began, so its first stage is left out.",
            kind="first_stage_without_start",
        )
    codes = stage_codes(values[real].tolist(), _LEVELS)
    yield Readings(SLEEP, Times(onset_s[real], offset_s), codes, (end_s - onset_s)[real])


# The account numbers its files and may put the owner's address first; the watch codes their date.
_OWN_NAME = r"\d{9,12}(_[A-Z_]+)?|[MS][1-9A-C][1-9A-V][0-9A-N]\d{4}"
_LAYOUT = Layout(
    files=rf"(?:(?P<private>[^/@]+@[^/_]+)_|{PERSON})({_OWN_NAME}|{DATES}+){COPY}\.(fit|zip)",
    others=r"GARMIN/[^/]+/[^/]+\.(fit|xml|bin|txt|log)|GARMIN/[^/]+\.(fit|xml|txt)",
    folders=r"GARMIN/(Monitor|Sleep|Activity)|Monitor|Sleep",
)
_PARTS = Parts(
    layout=_LAYOUT,
    is_part=lambda file: file.head[8:12] == b".FIT",
    read_part=read_fit,
    join=join_logs,
)
FORMAT = Format.of_parts(
    _PARTS,
    name="Garmin FIT",
    gives=("heart_rate", "steps", "hypnogram", "sleep_wake"),
    notes="Daily files join. Stages are tested only on made-up files",
    tested_on_real_output=True,
    evidence=Evidence.SIGNATURE,
    suffixes=(".fit",),
)
