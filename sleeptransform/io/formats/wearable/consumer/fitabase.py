"""Fitabase's tables of Fitbit data: long or wide, of one person or merged."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from sleeptransform.errors import DataError, warn
from sleeptransform.io.formats.core.export import Layout, Parts
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format, Share
from sleeptransform.io.formats.wearable.consumer.fitbit import LEVELS, PULSE_STEP_S, sleep_starts
from sleeptransform.io.formats.wearable.consumer.joining import join_logs
from sleeptransform.io.formats.wearable.consumer.log import (
    HEART_RATE,
    SLEEP,
    STEPS,
    Log,
    Readings,
    Times,
    column_times,
    stage_codes,
)
from sleeptransform.io.formats.wearable.consumer.merged import rows_of_one_person, shares_by
from sleeptransform.io.formats.wearable.consumer.names import COPY, DAY_FOLDER, KIND_FOLDER, PERSON
from sleeptransform.io.formats.wearable.counts.epoch_table import without_cut_row
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.table import Table
from sleeptransform.io.vocabulary import MISSING, key_of, role_of, signal_name
from sleeptransform.messages import argument

_MINUTES = {1.0: "asleep", 2.0: "wake", 3.0: "wake"}  # 2 is restless.
_TITLE_ROWS = 10
# A time as Fitabase writes it: 4/12/2016 2:47:30 AM, or 4/12/16 02:47:30.
_STAMP = r"(?i)\d\d?/\d\d?/(\d{4} .*[ap]m|\d\d \d\d?:\d\d:\d\d.*)"
_PULSE_NAME = r"(?i)heart_?rate"
_OWN_WORDS = (
    "heartrate",
    "heart_rate",
    "minutesleep",
    "logid",
    "shortwakes",
    "activitym",
    "activityh",
    "time,value",
)
_LONGEST_MEAN_S = 15 * 60


def _column(table: Table, key: str) -> Column:
    if (column := table.find([key])) is None:
        raise DataError(f"The table has no column {key}. Export it again.")
    return column


def _times(table: Table, key: str) -> Times:
    """Fitabase writes the month first, but a spreadsheet may have saved it otherwise."""
    column = _column(table, key)
    as_written = re.fullmatch(_STAMP, column.cells[0])
    return column_times(column, table.options.date_order or ("mdy" if as_written else None))


def _stages(table: Table) -> Iterator[Readings]:
    def names(column: Column) -> np.ndarray:
        return column.map(
            lambda cell: "" if cell.casefold() in MISSING else cell.casefold(), object
        )

    final, brief = table.find(["sleepstage"]), table.find(["shortwakes"])
    levels = names(_column(table, "level") if final is None else final)
    if brief is not None:
        levels = np.where(names(brief) == "wake", "wake", levels)
    yield _sleeps(table, "time", stage_codes(levels.tolist(), LEVELS | {"": "?"}), 30, layer=1)


def _minute_sleep(table: Table) -> Iterator[Readings]:
    values = np.nan_to_num(_column(table, "value").numbers(), nan=-1).tolist()
    yield _sleeps(table, "date", stage_codes(values, _MINUTES | {-1.0: "?"}), 60, layer=0)


def _sleeps(table: Table, time: str, codes: np.ndarray, step_s: float, layer: int) -> Readings:
    times = _times(table, time)
    if step_s < 60 and times.seconds.size > 1 and not (times.seconds % 60).any():
        raise DataError(
            "The 30 s epochs have lost their seconds, as when a spreadsheet saves them. Use the "
            "file as Fitabase wrote it."
        )
    logs = table.find(["logid"])
    began_s = sleep_starts(times.seconds, step_s, 0 if logs is None else logs.distinct()[1])
    return Readings(SLEEP, times, codes, step_s, step_s, layer=layer, began_s=began_s)


def _heart_rate(table: Table) -> Iterator[Readings]:
    """The readings themselves, or their means over 1, 5 or 15 min, which lie under them."""
    times = _times(table, "time")
    step_s = int(np.gcd.reduce(times.seconds.astype(np.int64), initial=_LONGEST_MEAN_S))
    step_s = PULSE_STEP_S if step_s % 60 else step_s
    yield Readings(
        HEART_RATE, times, _column(table, "value").numbers(), step_s=step_s, layer=-step_s
    )


def _long_steps(table: Table) -> Iterator[Readings]:
    yield Readings(STEPS, _times(table, "activityminute"), _column(table, "steps").numbers(), 60)


def _wide_steps(table: Table) -> Iterator[Readings]:
    hours = _times(table, "activityhour")
    for minute in range(60):
        counts = _column(table, f"steps{minute:02d}").numbers()
        yield Readings(STEPS, hours.at(slice(None), 60 * minute), counts, 60)


_Reader = Callable[[Table], Iterator[Readings]]
_KINDS: list[tuple[set[str], _Reader]] = [
    ({"logid", "time", "sleepstage"}, _stages),
    ({"logid", "time", "level"}, _stages),
    ({"shortwakes", "time", "level"}, _stages),
    ({"logid", "date", "value"}, _minute_sleep),
    ({"activityminute", "steps"}, _long_steps),
    ({"activityhour", "steps00"}, _wide_steps),
]


def _kind(file: File) -> tuple[int, _Reader] | None:
    """The row of the header, and how to read what is under it."""
    text = f"{file.name} {file.head_text[:2000]}".casefold()
    if not (file.members or any(word in text for word in _OWN_WORDS)):
        return None
    rows = file.top.rows[: _TITLE_ROWS + 1]
    for at, row in enumerate(rows[:_TITLE_ROWS]):
        keys = {key_of(cell) for cell in row if cell}
        if reader := next((reader for needed, reader in _KINDS if needed <= keys), None):
            return at, reader
        if keys - {"id"} == {"date", "value"} and "minutesleep" in file.name.casefold():
            return at, _minute_sleep
        if keys - {"id"} == {"time", "value"}:
            below = [cell for each in rows[at + 1 :] for cell in each if cell]
            return (at, _heart_rate) if _is_pulse(file, row, below) else None
    return None


def _is_pulse(file: File, header: list[str], cells: list[str]) -> bool:
    """Any table may have a time and a value, so its name or its very spelling must agree."""
    if file.options.columns:
        return False
    if re.search(_PULSE_NAME, file.name):
        return not cells or any(re.match(r"\d+[-/.]\d+[-/.]\d+", cell) for cell in cells)
    is_spelt = header[-2:] == ["Time", "Value"] and any(re.fullmatch(_STAMP, c) for c in cells)
    said = _signals_named(file)
    if not is_spelt or said - {HEART_RATE}:
        return False
    values = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 4]
    could_be_spo2 = all(80 <= value <= 100 for value in values)
    return HEART_RATE in said or not could_be_spo2


def _signals_named(file: File) -> set[str]:
    """The signals that the file's name or the option ``channel`` speak of."""
    named = set(filter(None, map(signal_name, re.findall(r"[^\W_]{2,}", file.name))))
    if channel := file.options.channel:
        named.add(signal_name(channel) or channel)
    return named


def _table(file: File) -> tuple[Table, _Reader]:
    if (kind := _kind(file)) is None:
        raise DataError("The table lacks Fitabase's column names. Export it again.")
    at, reader = kind
    if reader is _heart_rate and not re.search(_PULSE_NAME, file.options.channel or file.name):
        warn(
            "Time and Value are taken for Fitabase's heart rate. If they are not, pass "
            + argument("columns")
            + ".",
            kind="assumed_heart_rate",
        )
    return without_cut_row(Table(file.sheet, file.top.rows[at], at + 1, file.options)), reader


def read_fitabase(file: File) -> Log:
    table, reader = _table(file)
    return _log(reader, rows_of_one_person(table, _column_of_ids(table.names)))


def _log(reader: _Reader, table: Table) -> Log:
    return Log(list(reader(table)) if len(table.rows) else [])


def _people(file: File) -> list[Share]:
    if (kind := _kind(file)) is None or _column_of_ids(file.top.rows[kind[0]]) is None:
        return []
    table, reader = _table(file)
    return shares_by(table, _column_of_ids(table.names), partial(_log, reader))


def _column_of_ids(header: Sequence[str]) -> int | None:
    for at, name in enumerate(header):
        if key_of(name) == "id" or role_of(name) == "person":
            return at
    return None


_ENDING = rf"(_merged | _\d{{8}})* {COPY} \.(csv|xlsx)"  # Such as _20250301_20250331.csv
_LAYOUT = Layout(
    files=rf"""{PERSON} (
        30secondSleepStages | minuteSleep | minuteSteps(Narrow|Wide)?
      | heartrate (_seconds | _\d+min | (?=_merged|_\d{{8}}))
    ) {_ENDING}""",
    others=rf"""(.+_)? (
        (daily|hourly|minute)[a-z]+ | sleep(Stage)?(Day|LogInfo) | sleepStagesDay | battery
      | weightLogInfo | heartRateZones | activitylogs | syncEvents | fitbitWearTimeViaHR
    ) {_ENDING}""",
    folders=KIND_FOLDER,
    day_folders=DAY_FOLDER,
)
_PARTS = Parts(
    layout=_LAYOUT,
    is_part=lambda file: _kind(file) is not None,
    read_part=read_fitabase,
    join=join_logs,
)
FORMAT = Format.of_parts(
    _PARTS,
    name="Fitabase CSV",
    gives=("hypnogram", "sleep_wake", "heart_rate", "steps"),
    notes="Long or wide. A merged file makes a row for each `Id`, or needs `person`",
    tested_on_real_output=False,
    evidence=Evidence.SIGNATURE,
    people=_people,
)
