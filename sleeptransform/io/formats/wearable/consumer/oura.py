"""Oura: the account export, as JSON or CSV, and both versions of the API."""

import ast
import datetime as dt
import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from sleeptransform.errors import DataError, warn
from sleeptransform.io.formats.core.export import Layout, Parts
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format, Share
from sleeptransform.io.formats.core.json_tree import json_tree
from sleeptransform.io.formats.wearable.consumer.joining import join_logs
from sleeptransform.io.formats.wearable.consumer.log import (
    HEART_RATE,
    SLEEP,
    Log,
    Readings,
    Times,
    iso_times,
    numbers,
    read_undamaged,
    sleep_without_stages,
    stage_codes,
    warn_of_sleeps_without_stages,
)
from sleeptransform.io.formats.wearable.consumer.merged import rows_of_one_person, shares_by
from sleeptransform.io.formats.wearable.consumer.names import (
    COPY,
    DATES,
    DAY_FOLDER,
    KIND_FOLDER,
    PERSON,
)
from sleeptransform.io.formats.wearable.counts.epoch_table import without_cut_row
from sleeptransform.io.options import NotARecording, ReadOptions
from sleeptransform.io.text.decoding import as_damage
from sleeptransform.io.text.table import Table
from sleeptransform.io.vocabulary import MISSING, key_of, role_of

_PHASES = {"1": "deep", "2": "light", "3": "rem", "4": "wake", "0": "?"}
_AS_DIGITS = str.maketrans("DLRA", "1234")  # Some clients of the API save the stages as letters.
_EPOCHS_S = {"sleep_phase_30_sec": 30, "sleep_phase_5_min": 300, "hypnogram_5min": 300}
# The names that a night's heart rates have had. A table may spread them over three columns.
_RATES = ("heart_rate", "heart_rate_5_min", "hr_5min", "heart_rate_items")
_RATES_STEP, _RATES_START = "heart_rate_interval", "heart_rate_timestamp"
_NO_RATE = {"", "none", "null", "nan"}
_DISOWNED = ("deleted", "rest")  # "rest" is a sleep that the wearer, when asked, said was none.
_SOURCES = {"awake", "rest", "sleep", "session", "live", "workout"}  # Of a heart rate.
_FIELDS = {
    key_of(name): name
    for name in (
        *("bedtime_start", "bedtime_end", "type", "timezone", "timestamp", "bpm"),
        *(*_EPOCHS_S, *_RATES, _RATES_STEP, _RATES_START),
    )
}
_LISTS = ("sleep", "data", "heart_rate", "heartrate")
_DEEPEST_NESTING = 6
_TITLE_ROWS, _HEADER_CHARS = 10, 2000
_SIGNS = re.compile(
    r"""
      "(bedtime_start | hypnogram_5min | sleep_phase_5_min)"
    | "bpm"\s*: [^{}]* "timestamp" | "timestamp"\s*: [^{}]* "bpm"
    """,
    re.VERBOSE,
)
# The account export opens with years of activity or readiness, and has its sleeps further on.
_SIGNS_OF_SUMMARIES = re.compile(r'"(class_5_?min|(score_)?recovery_index|stay_active)"')

_Entry = dict[str, Any]


def read_oura(file: File) -> Log:
    if file.is_json:
        with as_damage("Oura file"):
            return _json_log(file)
    table = _table(file)
    return _table_log(rows_of_one_person(table, _column_of_people(table.names)))


def _json_log(file: File) -> Log:
    entries = _json_entries(json_tree(file))
    if not entries and _SIGNS_OF_SUMMARIES.search(file.head_text):
        raise NotARecording(
            "This file holds only Oura's daily summaries. Give the one with the sleeps.",
            kind="summaries",
        )
    return _log(entries, file.options)


def _log(entries: Sequence[_Entry], options: ReadOptions) -> Log:
    listed = [_on_wearers_clock(entry) for entry in entries if "bedtime_start" in entry]
    sleeps = [entry for entry in listed if entry.get("type") not in _DISOWNED]
    if n_disowned := len(listed) - len(sleeps):
        warn(
            f"{n_disowned} sleeps that the wearer rejected or deleted are left out.",
            kind="rejected_sleeps",
        )
    stages = _stages(sleeps) if options.wants("stages") else []
    by_day, n_damaged = read_undamaged(_day_pulse, [each for each in entries if "bpm" in each])
    if n_damaged:
        warn(f"{n_damaged:,} damaged heart rates are left out.", kind="damaged_records")
    return Log([*stages, *_night_pulses(sleeps), *by_day])


def _on_wearers_clock(sleep: _Entry) -> _Entry:
    """Version 1 gives the offset in minutes too, which survives if a script made the times UTC."""
    with suppress(KeyError, TypeError, ValueError, OverflowError):
        zone = dt.timezone(dt.timedelta(minutes=float(sleep["timezone"])))
        start = dt.datetime.fromisoformat(sleep["bedtime_start"])
        if start.utcoffset() == dt.timedelta(0):
            return sleep | {"bedtime_start": start.astimezone(zone).isoformat()}
    return sleep


def _is_part(file: File) -> bool:
    if file.is_json:
        return bool(_SIGNS.search(file.head_text) or _SIGNS_OF_SUMMARIES.search(file.head_text))
    head = file.head_text[:_HEADER_CHARS].casefold()
    if "bedtime" not in head and "bpm" not in head:
        return False
    for at, names in enumerate(map(_fields, file.top.rows[:_TITLE_ROWS])):
        if "bedtime_start" in names and not _EPOCHS_S.keys().isdisjoint(names):
            return True
        if "timestamp" in names and "bpm" in names:
            return _is_rings_pulse(file, at)
    return False


def _is_rings_pulse(file: File, header_row: int) -> bool:
    """Any table may have a timestamp and bpm, so its name, sources or neighbour must agree."""
    if "oura" in re.split(r"[\W_]+", file.name.casefold()):
        return True
    header, *rows = file.top.rows[header_row : header_row + _TITLE_ROWS]
    if "source" in header and rows and all(_SOURCES.intersection(row) for row in rows):
        return True
    return file.name == "heartrate.csv" and file.neighbour("sleepmodel.csv") is not None


def _fields(header: Sequence[str]) -> list[str]:
    return [_FIELDS.get(key_of(name), "") for name in header]


def _table(file: File) -> Table:
    for at, names in enumerate(map(_fields, file.top.rows[:_TITLE_ROWS])):
        if "bedtime_start" in names or "bpm" in names:
            return without_cut_row(Table(file.sheet, file.top.rows[at], at + 1, file.options))
    raise DataError("The table has neither bedtime_start nor bpm. Export it again.")


def _table_log(table: Table) -> Log:
    """The columns of the account's CSV are the API's fields."""
    columns: dict[str, Sequence[Any]] = {"line": table.lines}
    for at, name in enumerate(_fields(table.names)):
        if name:
            cells = table.column(at).cells
            columns[name] = [None if cell.casefold() in MISSING else cell for cell in cells]
    starts = columns.get("bedtime_start")
    if starts and not any(starts):
        raise DataError(
            "No row has a bedtime_start. A spreadsheet may have saved each row as one cell. Use "
            "the file as Oura wrote it."
        )
    rows = zip(*columns.values(), strict=True)
    with as_damage("Oura file"):
        return _log([dict(zip(columns, row, strict=True)) for row in rows], table.options)


def _people(file: File) -> list[Share]:
    if file.is_json or not _is_part(file):
        return []
    if all(_column_of_people(row) is None for row in file.top.rows[:_TITLE_ROWS]):
        return []
    table = _table(file)
    shares = shares_by(table, _column_of_people(table.names), _table_log)
    return shares if len(shares) > 1 else []


def _column_of_people(header: Sequence[str]) -> int | None:
    """Oura's own column ``id`` is that of the sleep, so it does not count."""
    return next((at for at, name in enumerate(header) if role_of(name) == "person"), None)


def _json_entries(content: Any, depth: int = 0) -> list[_Entry]:
    """The sleeps and heart rates. A script may have saved the API's answers under their names."""
    if isinstance(content, dict):
        if "bedtime_start" in content or "bpm" in content:
            return [content]
        content = [content[key] for key in _LISTS if key in content]
    if not isinstance(content, list) or depth == _DEEPEST_NESTING:
        return []
    return [entry for each in content for entry in _json_entries(each, depth + 1)]


def _run(start: str, size: int, step_s: float) -> Times:
    return iso_times([start]).at(np.zeros(size, dtype=np.intp), step_s * np.arange(size))


def _stages(sleeps: Sequence[_Entry]) -> list[Readings]:
    """Each sleep's stages. One whose stages are absent or damaged is unscored."""
    staged, bare, faults = [], [], []
    for sleep in sleeps:
        try:
            phases = _phases(sleep)
        except DataError as error:
            phases = None
            faults.append(error.reason)
        if phases is not None:
            staged.append(phases)
        else:
            with suppress(KeyError, TypeError, DataError):
                bare.append(sleep_without_stages(sleep["bedtime_start"], sleep["bedtime_end"], 300))
    if faults and not staged:
        raise DataError(faults[0], kind="damaged_stages")
    if faults:
        warn(
            faults[0] + f" Sleeps like this are left unscored ({len(faults)} in all).",
            kind="damaged_stages",
        )
    warn_of_sleeps_without_stages(len(sleeps) - len(staged) - len(faults), len(sleeps))
    return staged + bare


def _phases(sleep: _Entry) -> Readings | None:
    """The finest stages that can be read, or None if the sleep has none."""
    given = {key: str(sleep[key]).translate(_AS_DIGITS) for key in _EPOCHS_S if sleep.get(key)}
    if not given:
        return None
    where = f"on line {sleep['line']}" if "line" in sleep else f"of {sleep['bedtime_start']}"
    key = next((key for key, digits in given.items() if digits.isdecimal()), None)
    if key is None:
        raise DataError(
            f"The stages {where} are no longer digits, as when a spreadsheet saves them. Use the "
            "file as Oura wrote it."
        )
    codes, epoch_s = stage_codes(list(given[key]), _PHASES), _EPOCHS_S[key]
    try:
        times = _run(sleep["bedtime_start"], codes.size, epoch_s)
    except (TypeError, DataError):
        raise DataError(f"The sleep {where} has no bedtime_start. Export it again.") from None
    # Where sleeps overlap, finer epochs lie on top, and then the one that Oura calls the night's.
    layer = 2 * (epoch_s == 30) + (sleep.get("type") == "long_sleep")
    began_s = np.full(codes.size, times.seconds[0])
    return Readings(SLEEP, times, codes, epoch_s, epoch_s, layer=layer, began_s=began_s)


def _night_pulses(sleeps: Sequence[_Entry]) -> list[Readings]:
    pulses: list[Readings] = []
    n_damaged = 0
    for sleep in sleeps:
        try:
            pulses += _night_pulse(sleep)
        except (ValueError, TypeError, SyntaxError, RecursionError):
            n_damaged += 1
    if n_damaged:
        warn(
            f"The heart rates of {n_damaged} of {len(sleeps)} sleeps cannot be read, and are left "
            "out. The stages are not affected.",
            kind="damaged_heart_rates",
        )
    return pulses


def _night_pulse(sleep: _Entry) -> Iterator[Readings]:
    rates = next((sleep[name] for name in _RATES if sleep.get(name)), None)
    series = _cell_of_rates(rates) if isinstance(rates, str) else rates
    if not isinstance(series, dict):
        series = {
            "items": series,
            "interval": sleep.get(_RATES_STEP),
            "timestamp": sleep.get(_RATES_START),
        }
    if items := series.get("items"):
        start = series.get("timestamp") or sleep["bedtime_start"]
        times = _run(start, len(items), float(series.get("interval") or 300))
        # The sleep's own offset is the wearer's. The rates may be timed in UTC.
        offset_s = iso_times([sleep["bedtime_start"]]).utc_offset_s
        yield Readings(HEART_RATE, times._replace(utc_offset_s=offset_s), numbers(items))


def _cell_of_rates(cell: str) -> dict[str, Any] | list[str | None]:
    """A night's rates as JSON, as Python prints them, or as a list such as ``None;56;57``."""
    if cell.startswith("{"):
        try:
            return json.loads(cell)
        except ValueError:
            return dict(ast.literal_eval(re.sub(r"\b(nan|null)\b", "None", cell)))
    if re.fullmatch(r"[\d.]+", cell):
        return []  # One number is the night's mean, and no series.
    items = [each.strip() for each in re.split("[;,]", cell.strip("[]"))]
    return [None if each.casefold() in _NO_RATE else each for each in items]


def _day_pulse(entries: Sequence[_Entry]) -> Readings:
    times = iso_times([entry["timestamp"] for entry in entries])
    # Their offset of 0 says nothing of the local clock.
    offsets_s = np.where(np.equal(times.utc_offset_s, 0), np.nan, times.utc_offset_s)
    values = numbers(entry["bpm"] for entry in entries)
    return Readings(HEART_RATE, times._replace(utc_offset_s=offsets_s), values, layer=1)


_KIND = r"(sleep | heart[_-]?rate)"
_LAYOUT = Layout(
    files=rf"""
        {PERSON} (
            ( (oura ([ _-]?{_KIND})? | {_KIND}) {DATES}* | {DATES}+ ) {COPY} \.json
          | ( (oura[ _-]?{_KIND} | sleepmodel) {DATES}* | {_KIND} {DATES}+ ) {COPY} \.csv
        )
      | {_KIND} \.csv
    """,
    others=rf"""
        (App\ Data | Subscriptions) / .+
      | ([^/]+[ _-])? oura_ ([a-z0-9_-]+ {DATES} | [^/]*trends) {COPY} \.(csv|json)
      | ([^/]+[ _-])? (
            daily[_-]? (activity|sleep|readiness|spo2|stress|resilience|cardiovascularage)
          | daytimestress | (enhanced)?tags? | workouts? | sleeptime
          | restmodeperiod | ring(configuration|batterylevel) | vo2max | smoothedlocation
        ) {DATES}* {COPY} \.csv
      | (daily[a-z0-9]+ | session | temperature) {DATES}* \.csv
    """,
    folders=rf"App\ Data | {KIND_FOLDER}",
    day_folders=DAY_FOLDER,
)
_PARTS = Parts(layout=_LAYOUT, is_part=_is_part, read_part=read_oura, join=join_logs)
FORMAT = Format.of_parts(
    _PARTS,
    name="Oura JSON or CSV",
    gives=("hypnogram", "sleep_wake", "heart_rate"),
    notes="The account export, and versions 1 and 2 of the API",
    tested_on_real_output=False,
    evidence=Evidence.SIGNATURE,
    people=_people,
)
