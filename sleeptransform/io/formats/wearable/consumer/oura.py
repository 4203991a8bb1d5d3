"""Oura: the account export, as JSON or CSV, and both versions of the API."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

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
    Log,
    Readings,
    Times,
    iso_times,
    json_of,
    numbers,
    stage_codes,
)
from sleeptransform.io.formats.wearable.counts.epoch_table import without_cut_row
from sleeptransform.io.text.decoding import as_damage
from sleeptransform.io.text.header import Table
from sleeptransform.io.text.numbers import MISSING, Column
from sleeptransform.io.vocabulary import key_of

_PHASES = {"1": "deep", "2": "light", "3": "rem", "4": "wake", "0": "?"}
_EPOCHS_S = {"sleep_phase_30_sec": 30, "sleep_phase_5_min": 300, "hypnogram_5min": 300}
_DISOWNED = ("deleted", "rest")  # "rest" is a sleep that the wearer, when asked, said was none.
_FIELDS = {
    key_of(name): name
    for name in ("bedtime_start", "type", "heart_rate", "timestamp", "bpm", *_EPOCHS_S)
}
_TITLE_ROWS, _HEADER_CHARS = 10, 2000
# The account export opens with years of activity, so its sleeps may lie far beyond the head.
_SIGNS = re.compile(
    r'"(bedtime_start|hypnogram_5min|sleep_phase_5_min|class_5_?min|score_recovery_index)"'
    r'|"bpm"\s*:[^{}]*"timestamp"|"timestamp"\s*:[^{}]*"bpm"'
)


def read_oura(file: File) -> Log:
    with as_damage("Oura file"):
        entries = _json_entries(json_of(file)) if file.is_json else _table_entries(file)
        listed = [entry for entry in entries if "bedtime_start" in entry]
        sleeps = [entry for entry in listed if entry.get("type") not in _DISOWNED]
        if n_disowned := len(listed) - len(sleeps):
            warn(
                f"{n_disowned} sleeps that the wearer rejected or deleted are left out.",
                kind="rejected_sleeps",
            )
        readings = [each for sleep in sleeps for each in (*_phases(sleep), *_night_pulse(sleep))]
        if n_bare := len(sleeps) - sum(each.channel == SLEEP for each in readings):
            warn(
                f"{n_bare} of {len(sleeps)} sleeps have no stages, and are left out.",
                kind="sleeps_without_stages",
            )
        return Log([*readings, *_day_pulse([entry for entry in entries if "bpm" in entry])])


def _is_part(file: File) -> bool:
    if file.is_json:
        return bool(_SIGNS.search(file.head_text))
    if file.name == "heartrate.csv" and "bpm" in file.head_text:
        return file.neighbour("sleepmodel.csv") is not None
    return "bedtime" in file.head_text[:_HEADER_CHARS].casefold() and any(
        "bedtime_start" in names and not _EPOCHS_S.keys().isdisjoint(names)
        for names in map(_fields, file.top.rows[:_TITLE_ROWS])
    )


def _fields(header: Sequence[str]) -> list[str]:
    return [_FIELDS.get(key_of(name), "") for name in header]


def _table_entries(file: File) -> list[dict[str, Any]]:
    """The rows of the account's CSV, whose columns are the API's fields."""
    top = enumerate(map(_fields, file.top.rows[:_TITLE_ROWS]))
    at = next((at for at, names in top if "bedtime_start" in names or "bpm" in names), None)
    if at is None:
        raise DataError("The table has neither bedtime_start nor bpm. Export it again.")
    table = without_cut_row(Table(file.sheet, file.top.rows[at], at + 1, file.options))
    columns = {
        name: _values(name, table.column(at))
        for at, name in enumerate(_fields(table.names))
        if name
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _values(name: str, column: Column) -> list[Any]:
    if name == "bpm":
        return list(column.numbers())
    values: list[Any] = [None if cell.casefold() in MISSING else cell for cell in column.cells]
    for row, cell in enumerate(values):
        if cell and name in _EPOCHS_S and not re.fullmatch("[0-9]+", cell):
            raise DataError(
                f"The stages on line {column.lines[row]} are no longer digits, as when a "
                "spreadsheet saves them. Use the file as Oura wrote it."
            )
        if cell and name == "heart_rate":
            try:
                values[row] = json.loads(cell)
            except (ValueError, RecursionError):
                raise column.fault(row, "is not Oura's list of rates. Export it again.") from None
    return values


def _json_entries(content: Any) -> list[dict[str, Any]]:
    lists = [content] if isinstance(content, list) else _lists_in(content)
    return [entry for each in lists for entry in each if isinstance(entry, dict)]


def _lists_in(content: dict[str, Any]) -> list[list[Any]]:
    """A version 2 answer may be stored under the name of what was asked for."""
    if "bedtime_start" in content:
        return [[content]]
    found = (content.get(key) for key in ("sleep", "data", "heart_rate", "heartrate"))
    inner = (each.get("data") if isinstance(each, dict) else each for each in found)
    return [each for each in inner if isinstance(each, list)]


def _run(start: str, size: int, step_s: float) -> Times:
    return iso_times([start]).at(np.zeros(size, dtype=np.intp), step_s * np.arange(size))


def _phases(sleep: dict[str, Any]) -> Iterator[Readings]:
    if key := next((key for key in _EPOCHS_S if sleep.get(key)), None):
        codes, epoch_s = stage_codes(list(str(sleep[key])), _PHASES), _EPOCHS_S[key]
        times = _run(sleep["bedtime_start"], codes.size, epoch_s)
        began_s = np.full(codes.size, times.seconds[0])
        yield Readings(SLEEP, times, codes, epoch_s, epoch_s, began_s=began_s)


def _night_pulse(sleep: dict[str, Any]) -> Iterator[Readings]:
    series = sleep.get("heart_rate") or {"items": sleep.get("hr_5min")}
    if items := series.get("items"):
        step_s = series.get("interval") or 300
        times = _run(series.get("timestamp") or sleep["bedtime_start"], len(items), step_s)
        yield Readings(HEART_RATE, times, numbers(items))


def _day_pulse(entries: Sequence[dict[str, Any]]) -> Iterator[Readings]:
    if entries:
        times = iso_times([entry["timestamp"] for entry in entries])
        # Their offset of 0 says nothing of the local clock.
        offsets_s = np.where(np.equal(times.utc_offset_s, 0), np.nan, times.utc_offset_s)
        values = numbers(entry["bpm"] for entry in entries)
        yield Readings(HEART_RATE, times._replace(utc_offset_s=offsets_s), values)


_WORD = r"(oura(?:[ _-]?(?:sleep|heart_?rate))?|sleep|heart_?rate)"
_LAYOUT = Layout(
    files=rf"{PERSON}(({_WORD}{DATES}*|{DATES}+){COPY}\.json|sleepmodel\.csv)|heartrate\.csv",
    others=r"(App Data|Subscriptions)/.+|daily[a-z0-9]+\.csv",
    folders="App Data",
)
_PARTS = Parts(layout=_LAYOUT, is_part=_is_part, read_part=read_oura, join=join_logs)
FORMAT = Format.of_parts(
    _PARTS,
    name="Oura JSON or CSV",
    gives=("hypnogram", "sleep_wake", "heart_rate"),
    notes="The account export, and versions 1 and 2 of the API",
    tested_on_real_output=False,
    evidence=Evidence.SIGNATURE,
)
