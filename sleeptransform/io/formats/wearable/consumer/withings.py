"""Withings: the account export's raw tables, and the API's JSON."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleeptransform.errors import DataError, warn
from sleeptransform.io.formats.core.export import Layout, Parts
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.core.json_tree import json_tree
from sleeptransform.io.formats.wearable.consumer.joining import join_logs
from sleeptransform.io.formats.wearable.consumer.log import (
    HEART_RATE,
    SLEEP,
    STEPS,
    Log,
    Readings,
    Times,
    column_times,
    numbers,
    stage_codes,
)
from sleeptransform.io.formats.wearable.consumer.names import (
    COPY,
    DATES,
    DAY_FOLDER,
    KIND_FOLDER,
    PERSON,
)
from sleeptransform.io.formats.wearable.counts.epoch_table import without_cut_row
from sleeptransform.io.options import NotARecording
from sleeptransform.io.text.decoding import as_damage
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.table import Table
from sleeptransform.io.vocabulary import key_of
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats, Indices
from sleeptransform.recordings.clock import DAY_S
from sleeptransform.recordings.stages import LIGHT, R

_STATES = {0: "wake", 1: "light", 2: "deep", 3: "rem", 4: "asleep", 5: "asleep"}
_CHANNELS = {SLEEP: r"sleep[_-]?state|^sleep$", HEART_RATE: "hr|heart_?rate", STEPS: "steps"}
_NOT_THE_RATE = re.compile(
    r"""
    (?<![a-z])
    ( hrv
    | (hr | heart.?rate) [\W_]* (rms | sd[\W_]*nn | variab | quality | zone)  # HR RMS SD
    )""",
    re.IGNORECASE | re.VERBOSE,
)
_COLUMNS = ("start", "duration", "value")
_TITLE_ROWS = 10


def _header_row(file: File) -> int | None:
    if "[" not in file.head_text and not _LAYOUT.owner(file.path):
        return None
    rows = file.top.rows[:_TITLE_ROWS]
    for at, row in enumerate(rows):
        if {key_of(cell) for cell in row if cell} >= set(_COLUMNS):
            body = [cell for each in rows[at + 1 :] for cell in each if cell]
            return at if not body or any(cell.startswith("[") for cell in body) else None
    return None


def _is_part(file: File) -> bool:
    if file.is_json:
        return all(f'"{key}"' in file.head_text for key in ("series", "startdate", "state"))
    return _header_row(file) is not None


def read_withings(file: File) -> Log:
    if file.is_json:
        content = json_tree(file)
        with as_damage("Withings file"):
            return Log(list(_from_api(content.get("body", content)["series"])))
    channel, at = _channel(file), _header_row(file)
    if at is None:
        raise DataError("The table lacks the columns start, duration and value. Export it again.")
    table = Table(file.sheet, file.top.rows[at], at + 1, file.options)
    table = without_cut_row(table, ending="]")
    if not len(table.rows):
        return Log()
    start, duration, value = filter(None, (table.find([key]) for key in _COLUMNS))
    rows, duration_s, values = _listed_values(duration, value)
    before_s = np.cumsum(duration_s) - duration_s
    later_s = before_s - before_s[np.searchsorted(rows, rows)]
    times = column_times(start, file.options.date_order).at(rows, later_s)
    if channel == SLEEP:
        values = stage_codes(values.tolist(), _STATES)
        _warn_of_absent_stages(values, duration_s)
    source = "bed" if re.search("(?i)_(bed|sleep-monitor)_", f"_{file.name}") else "tracker"
    return Log([Readings(channel, times, values, duration_s, source=source, lists_zeros=False)])


def _channel(file: File) -> str:
    if _NOT_THE_RATE.search(file.name):
        raise NotARecording(
            "By its name this Withings table holds the variability or the quality of the heart "
            "rate. Only sleep states, heart rate and steps are read.",
            kind="other_withings_table",
        )
    for text in filter(None, (file.name, file.options.channel)):
        for channel, words in _CHANNELS.items():
            if re.search(rf"(?i)(?<![a-z])({words})(?![a-z])", text):
                return channel
    raise NotARecording(
        "Only its name tells what a Withings table holds, and only sleep states, heart rate and "
        "steps are read. If it is one of these, pass "
        + argument("channel", "sleep")
        + ", 'heart_rate' or 'steps'.",
        kind="other_withings_table",
    )


def _listed_values(duration: Column, value: Column) -> tuple[Indices, Floats, Floats]:
    """The durations and values of all rows, end to end, and the row that each is from."""
    durations, values = _lists(duration), _lists(value)
    is_sound = np.array(
        [
            lengths is not None and listed is not None and len(lengths) == len(listed)
            for lengths, listed in zip(durations, values, strict=True)
        ]
    )
    if not is_sound.all():
        row = int(np.argmin(is_sound))
        column = duration if durations[row] is None else value
        fault = column.fault(row, "is not a list like [60,60], with one value for each duration.")
        if not is_sound.any():
            raise DataError(fault.reason + " Export the file again.")
        warn(
            fault.reason + f" Such rows are left out ({np.sum(~is_sound):,} in all).",
            kind="damaged_records",
        )
    rows = np.flatnonzero(is_sound)
    return (
        np.repeat(rows, [len(each) for each in durations[rows]]),
        np.concatenate(list(durations[rows])),
        np.concatenate(list(values[rows])),
    )


def _lists(column: Column) -> NDArray[Any]:
    """For each cell like ``[60,60]`` an array of its numbers, and None for any other cell."""
    texts, places = column.distinct()
    parsed = np.full(len(texts), None)
    for at, text in enumerate(texts):
        if text.startswith("[") and text.endswith("]"):
            with suppress(ValueError):
                parsed[at] = np.array(text[1:-1].split(",") if text[1:-1] else [], dtype=float)
    return parsed[places]


def _warn_of_absent_stages(codes: Floats, duration_s: Floats) -> None:
    if R not in codes and duration_s[codes == LIGHT].sum() > DAY_S / 2:
        warn(
            "The sleep states never say REM. Withings' watches and older sensors cannot tell it "
            "from other sleep, so do not take their minutes of REM for 0.",
            kind="device_without_rem",
        )


def _from_api(series: list[dict[str, Any]]) -> Iterator[Readings]:
    for source in sorted(set(map(_model, series))):
        own = [each for each in series if _model(each) == source]
        onset_s, end_s = (numbers(each[key] for each in own) for key in ("startdate", "enddate"))
        codes = stage_codes([each["state"] for each in own], _STATES)
        yield Readings(SLEEP, Times(onset_s), codes, end_s - onset_s, source=source)
        pulse = {at: rate for each in own for at, rate in (each.get("hr") or {}).items()}
        yield Readings(HEART_RATE, Times(numbers(pulse)), numbers(pulse.values()), source=source)


def _model(entry: dict[str, Any]) -> str:
    """The API names the mat, or gives it the number 32."""
    return "bed" if re.search("(?i)aura|sleep|^32$", str(entry.get("model"))) else "tracker"


_LAYOUT = Layout(
    files=rf"""{PERSON} (
        raw_(bed|sleep-monitor|tracker|hr)_(sleep-state|hr|steps) {DATES}* {COPY} \.csv
      | ( (withings|sleep|withings_sleep) {DATES}* | {DATES}+ ) {COPY} \.json
    )""",
    others=r"""
        ([^/]+[_-])? (raw|aggregates)_[^/]+ \.csv
      | ( sleep | weight | height | bp | user | account | activities | devices | signal | note
        | other | manual_spo2 | pwv | body_temperature | environment | trackers ) \.csv
    """,
    folders=KIND_FOLDER,
    day_folders=DAY_FOLDER,
)
_PARTS = Parts(layout=_LAYOUT, is_part=_is_part, read_part=read_withings, join=join_logs)
FORMAT = Format.of_parts(
    _PARTS,
    name="Withings export",
    gives=("hypnogram", "sleep_wake", "heart_rate", "steps"),
    notes="The `raw_` tables, their folder or zip, and the API's JSON",
    tested_on_real_output=True,
    evidence=Evidence.SIGNATURE,
)
