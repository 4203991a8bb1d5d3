"""Garmin's FIT files: a day's monitoring, a night's stages, or an activity."""

import io
import struct
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from sleeptransform.errors import DataError, warn
from sleeptransform.io.formats.core.export import Layout, Parts
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.wearable.consumer.joining import join_logs
from sleeptransform.io.formats.wearable.consumer.log import (
    HEART_RATE,
    SLEEP,
    STEPS,
    Log,
    Readings,
    Times,
    are_sleep,
    stage_codes,
    warn_of_no_sleep,
)
from sleeptransform.io.formats.wearable.consumer.names import (
    COPY,
    DATES,
    DAY_FOLDER,
    KIND_FOLDER,
    PERSON,
)
from sleeptransform.io.text.decoding import check_size
from sleeptransform.recordings.clock import DAY_S

# Numbers of messages, and then of fields, in the FIT profile.
_RECORD, _EVENT, _ACTIVITY, _MONITORING, _MONITORING_INFO, _SLEEP_LEVEL = 20, 21, 34, 55, 103, 275
_TIME, _TIME_16, _CYCLES, _ACTIVITY_TYPE, _TYPE_AND_INTENSITY = 253, 26, 3, 5, 24
_PULSE_FIELDS = {_MONITORING: 27, _RECORD: 3}
_LOCAL_TIME_FIELDS = {_MONITORING_INFO: 0, _ACTIVITY: 5}
_SLEEP_EVENT, _BEGINS = 74, 0
_TYPE_BITS = 0x1F  # The other bits of that field are the intensity.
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
    utc_offset_s: float = np.nan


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
        messages = _with_offsets(messages)
        readings += [*_pulse(messages), *_steps(messages), *_stages(messages)]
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
            fields = _fields(frame)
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


def _fields(frame: Any) -> dict[int, int]:
    """The whole numbers that a message holds, by the number of their field."""
    fields = {}
    for each in frame.fields:
        # The library adds fields of its own. Of those only the time is wanted.
        is_wanted = not each.field_def.is_dev if each.field_def else each.def_num == _TIME
        value = each.raw_value
        if isinstance(value, tuple) and len(value) == 1:
            (value,) = value  # A field of the type "byte" comes as a tuple.
        if is_wanted and isinstance(value, int):
            fields[each.def_num] = value
    return fields


def _plausible(messages: Sequence[_Message]) -> list[_Message]:
    """Without the messages whose time is far from their neighbours', as damage leaves it."""
    from scipy.ndimage import median_filter

    if not messages:
        return []
    time_s = np.array([each.time_s for each in messages], dtype=float)
    near = np.abs(time_s - np.median(time_s)) <= 2 * DAY_S
    # Most messages hold only 16 bits of their time. An error there also moves the messages after
    # it, up to the next one that holds a full time.
    is_full = np.array([_TIME in each.fields for each in messages]) & near
    full_s = np.full(time_s.size, np.inf)
    full_s[is_full] = median_filter(time_s[is_full], 3, mode="nearest")
    next_full_s = np.minimum.accumulate(full_s[::-1])[::-1]
    kept = near & (time_s <= next_full_s + 3600)
    return [each for each, keep in zip(messages, kept, strict=True) if keep]


def _with_offsets(messages: Sequence[_Message]) -> list[_Message]:
    """Give each message the UTC offset that the file stated last, or else its first one."""
    stated = list(map(_stated_offset, messages))
    offset_s = next((each for each in stated if each is not None), np.nan)
    placed = []
    for message, own_s in zip(messages, stated, strict=True):
        offset_s = offset_s if own_s is None else own_s
        placed.append(message._replace(utc_offset_s=offset_s))
    return placed


def _stated_offset(message: _Message) -> float | None:
    local_time = message.fields.get(_LOCAL_TIME_FIELDS.get(message.number, -1))
    if local_time is None or _TIME not in message.fields:
        return None
    offset_s = local_time - message.fields[_TIME]
    return 900 * round(offset_s / 900) if abs(offset_s) <= 14 * 3600 else None


def _pulse(messages: Sequence[_Message]) -> Iterator[Readings]:
    rows = [
        (each.time_s, each.utc_offset_s, rate)
        for each in messages
        if (rate := each.fields.get(_PULSE_FIELDS.get(each.number, -1)))
    ]
    if rows:
        time_s, offsets_s, rates = np.array(rows, dtype=float).T
        yield Readings(HEART_RATE, Times(time_s, offsets_s), rates)


class _DailyTotals:
    """The day's running totals of steps, which the watch keeps apart for walking and running."""

    def __init__(self, first: _Message) -> None:
        self._totals: dict[int, int] = {}
        self._first_s = first.time_s
        local_s = first.time_s + np.nan_to_num(first.utc_offset_s)
        self._day = local_s // DAY_S
        # In a file that begins by day, a total may hold the steps of earlier files too.
        self._are_known = local_s % DAY_S == 0

    def steps_added(self, message: _Message, activity: int) -> int:
        """The steps since this activity's last total."""
        day = (message.time_s + message.utc_offset_s - 1) // DAY_S  # Midnight closes the old day.
        if day > self._day:
            self._day, self._totals, self._are_known = day, {}, True
        total = message.fields.get(_CYCLES)
        if total is None or activity not in _ON_FOOT:
            return 0
        if message.time_s == self._first_s:
            # The file opens with the totals so far. An activity that it leaves out is at 0.
            self._totals[activity], self._are_known = total, True
            return 0
        before = self._totals.get(activity, 0 if self._are_known else total)
        self._totals[activity] = total
        return total - before if total >= before else total


def _steps(messages: Sequence[_Message]) -> Iterator[Readings]:
    """The watch notes each bout of an activity at its end, with that activity's total."""
    monitored = [each for each in messages if each.number in (_MONITORING, _MONITORING_INFO)]
    if not monitored:
        return
    totals = _DailyTotals(monitored[0])
    bouts: Counter[tuple[int, int]] = Counter()
    offsets_s = {}
    since_s = until_s = monitored[0].time_s
    for message in monitored:
        activity = message.fields.get(_ACTIVITY_TYPE, message.fields.get(_TYPE_AND_INTENSITY))
        if activity is None or message.number != _MONITORING:
            continue
        if message.time_s > until_s:
            since_s, until_s = until_s, message.time_s
        steps = totals.steps_added(message, activity & _TYPE_BITS)
        if since_s < until_s and 0 < steps <= _MOST_STEPS_PER_S * (until_s - since_s + 60):
            bouts[since_s, until_s] += steps
            offsets_s[since_s, until_s] = message.utc_offset_s
    if bouts:
        rows = [(*bout, offsets_s[bout], steps) for bout, steps in bouts.items()]
        onset_s, end_s, ahead_s, counts = np.array(rows, dtype=float).T
        yield Readings(STEPS, Times(onset_s, ahead_s), counts, end_s - onset_s, lists_zeros=False)


def _stages(messages: Sequence[_Message]) -> Iterator[Readings]:
    """Each level is noted at its end, and the first runs from the event that begins the sleep."""
    levels = {each.time_s: each for each in messages if each.number == _SLEEP_LEVEL}
    if not levels:
        return
    end_s = np.array(sorted(levels), dtype=float)
    codes = stage_codes([levels[at].fields.get(0, 0) for at in sorted(levels)], _LEVELS)
    if not are_sleep(codes).any():
        # Some watches write such files all day, and leave the finding of sleep to the app.
        warn_of_no_sleep()
        return
    begins_s = [each.time_s for each in messages if _begins_a_sleep(each)]
    edges_s = np.union1d(begins_s, end_s)
    onset_s = edges_s[np.maximum(np.searchsorted(edges_s, end_s) - 1, 0)]
    has_start = (onset_s < end_s) & (end_s - onset_s <= _LONGEST_LEVEL_S)
    is_in_a_sleep = ~np.isin(end_s, begins_s)
    if (is_in_a_sleep & ~has_start).any():
        warn(
            "The file does not say when a sleep began, so its first stage is left out.",
            kind="first_stage_without_start",
        )
    times = Times(onset_s, np.array([levels[at].utc_offset_s for at in sorted(levels)]))
    yield Readings(SLEEP, times, codes, end_s - onset_s).at(is_in_a_sleep & has_start)


def _begins_a_sleep(message: _Message) -> bool:
    event = message.fields.get(0), message.fields.get(1)
    return message.number == _EVENT and event == (_SLEEP_EVENT, _BEGINS)


_FILE_KIND = r"_(WELLNESS | SLEEP_DATA | METRICS | HRV_STATUS | SKIN_TEMP | ACTIVITY | NAP)"
_OWN_NAME = rf"""
    \d{{9,13}} (_[A-Z_]+)?                          # The account numbers its files.
  | [0-9MS] [1-9A-C] [1-9A-V] [0-9A-N] \d{{4}}      # The watch codes the date and time: 63A00000.
  | {DATES}+ ({_FILE_KIND})?
  | UploadedFiles_[\d_-]*Part\d+                    # The zips in the export of a whole account.
"""
_LAYOUT = Layout(
    files=rf"""
        (?: (?P<private>[^/@]+@[^/_]+)_ | {PERSON} )    # The account may put an address first.
        ({_OWN_NAME}) {COPY} \.(fit|zip)
      | Monitor / [0-9A-Z]{{8}} \.fit
    """,
    others=r"GARMIN/([^/]+/)?[^/]+\.(fit|xml|txt) | GARMIN/[^/]+/[^/]+\.(bin|log) | DI_CONNECT/.+",
    folders=rf"""
        GARMIN/(Monitor | Sleep | Activity | Metrics | HRVStatus | SkinTemp | Summary)
      | Monitor | Metrics | HRV_?Status | Skin_?Temp | {KIND_FOLDER}
      | (DI_CONNECT/)? DI-Connect-Uploaded-Files | UploadedFiles_[\d_-]*Part\d+
      | \d{{9,13}} {_FILE_KIND}
    """,
    day_folders=DAY_FOLDER,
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
