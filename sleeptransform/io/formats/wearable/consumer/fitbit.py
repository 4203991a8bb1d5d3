"""Fitbit's JSON: the account export (also by Google Takeout) and the Web API."""

import datetime as dt
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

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
    iso_times,
    numbers,
    sleep_without_stages,
    stage_codes,
    warn_of_sleeps_without_stages,
)
from sleeptransform.io.formats.wearable.consumer.names import (
    COPY,
    DATES,
    DAY_FOLDER,
    KIND_FOLDER,
    PERSON,
)
from sleeptransform.io.options import NotARecording
from sleeptransform.io.text.decoding import as_damage
from sleeptransform.io.text.table import Table
from sleeptransform.io.text.zones import known_zone
from sleeptransform.io.vocabulary import key_of
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats

LEVELS = {name: name for name in ("wake", "light", "deep", "rem", "asleep", "awake", "unknown")} | {
    "restless": "wake"  # Fitbit's own minutes asleep leave it out.
}
PULSE_STEP_S = 1  # Readings come every few seconds, on no grid.
_JUMP_S = 3000
_SIGNS = re.compile(
    r"""
      "dateOfSleep" | "levels"\s*:                      # sleeps
    | "activities-(heart|steps)-intraday"               # a day from the Web API
    | "dateTime"\s*:\s*"\d\d\\?/\d\d\\?/\d\d\ \d\d:     # the account export's 06/24/95 16:00:10
    """,
    re.VERBOSE,
)
# Published studies rewrite the account export's times as 1995-06-24 16:00:10.
_REWRITTEN_SERIES = re.compile(r'"dateTime"\s*:\s*"\d{4}-\d\d-\d\d[ T]\d\d:[^"]*"\s*,\s*"value"')
_MINUTE_LEVELS = {"1": "asleep", "2": "restless", "3": "awake"}
_DEEPEST_NESTING = 4
_LAYOUT = Layout(
    files=rf"""
        (?!.*(resting|active|time_in)_)     # Daily summaries end in the same words.
        {PERSON} (sleep | steps | heart ([_-]?rate)?) {DATES}* {COPY} \.json
      | {DATES}+ {COPY} \.json              # A script may save each answer under its date.
      | Profile\.csv
    """,
    others=r"""
        (MyFitbitData | Takeout | (Fitbit|Google\ Health)/[^/]+) / .+
      | ( Biometrics | Heart | Menstrual\ Health | Personal\ &\ Account | Social | Stress
        | (Sleep|Stress)\ Score | [^/]+_GoogleData ) / .+
      | [a-z0-9_ ]+ - (\d{4}-\d\d-\d\d | \d+) \.json     # calories-2025-03-01.json
      | (sleep_score | Sleep\ Profile | estimated_oxygen_variation-[\d-]+) \.csv
      | [a-z ]* (Temperature | SpO2 | Variability | Respiratory | Snore | Readiness | Zone) [a-z ]*
        - [\d ()-]+ \.csv                                 # Device Temperature - 2025-03-01.csv
      | [^/]+ \ README \.txt
    """,
    folders=rf"""
        ( MyFitbitData/(?P<private>[^/]+) | (Takeout/)?(Fitbit|Google\ Health)(?=/) )
        ( /( Sleep | Physical\ Activity | Personal\ &\ Account | Global\ Export\ Data
           | Your\ Profile | user-site-export ) )?
      | Physical\ Activity | Personal\ &\ Account | Global\ Export\ Data | Your\ Profile
      | Heart | {KIND_FOLDER}
    """,
    day_folders=DAY_FOLDER,
)


def _is_part(file: File) -> bool:
    if file.is_json:
        is_empty = re.fullmatch(r'\s*(\[\s*\]|\{\s*"sleep"\s*:\s*\[\s*\].*)\s*', file.head_text)
        may_be_own = is_empty or _REWRITTEN_SERIES.search(file.head_text)
        return bool(_SIGNS.search(file.head_text) or (may_be_own and _LAYOUT.owner(file.path)))
    return _is_profile(file)


def _is_profile(file: File) -> bool:
    if file.name.casefold() != "profile.csv":
        return False
    return all(name in file.head_text for name in ("timezone", "member_since"))


def read_fitbit(file: File) -> Log:
    if _is_profile(file):
        # Only the zone is taken: the other cells are the person's name, address and birth date.
        rows = file.sheet.rows
        zone = Table(file.sheet, rows[0], 1, file.options).find(["timezone"])
        return Log(zone=known_zone(zone.cells[0]) if zone is not None and len(zone.cells) else None)
    content = json_tree(file)
    with as_damage("Fitbit file"):
        if isinstance(content, list) and content and "value" in content[0]:
            return Log([_series(content, file)])
        entries = list(_entries_in(content))
        days = [readings for entry in entries for readings in _intraday(entry)]
        logs = [_with_levels(entry) for entry in entries if _is_a_sleep(entry)]
        return Log([*_sleeps(logs), *days])


def _entries_in(content: Any, depth: int = 0) -> Iterator[dict[str, Any]]:
    """The sleeps and the Web API's days. A script may have saved many answers in one file."""
    if isinstance(content, dict):
        if _is_a_sleep(content) or any(key.endswith("-intraday") for key in content):
            yield content
            return
        content = list(content.values())
    if isinstance(content, list) and depth < _DEEPEST_NESTING:
        for each in content:
            yield from _entries_in(each, depth + 1)


def _is_a_sleep(entry: dict[str, Any]) -> bool:
    return "levels" in entry or "dateOfSleep" in entry


def _with_levels(log: dict[str, Any]) -> dict[str, Any]:
    """Version 1 of the Web API lists every minute from the start, with a number for its level."""
    if log.get("levels") or not log.get("minuteData"):
        return log
    start = dt.datetime.fromisoformat(log["startTime"])
    data = [
        {
            "dateTime": (start + dt.timedelta(minutes=at)).isoformat(),
            "level": _MINUTE_LEVELS.get(str(minute["value"]), "unknown"),
            "seconds": 60,
        }
        for at, minute in enumerate(log["minuteData"])
    ]
    return log | {"type": "classic", "levels": {"data": data}}


def sleep_starts(wall_s: Floats, duration_s: Floats | float, sleeps: Any) -> Floats:
    """For each stage, the local time at which its sleep began.

    Where the times within a sleep jump with a change of the clocks, each stage keeps its own time.
    """
    stages = pd.DataFrame({"onset": wall_s, "end": wall_s + duration_s, "sleep": sleeps})
    by_sleep = stages.sort_values("onset", kind="stable").groupby("sleep", dropna=False)
    jumps = (stages["onset"] - by_sleep["end"].shift()).abs() > _JUMP_S
    jumped = jumps.groupby(stages["sleep"], dropna=False).transform("any")
    return np.where(jumped, wall_s, by_sleep["onset"].transform("min").sort_index())


def _sleeps(logs: Sequence[dict[str, Any]]) -> Iterator[Readings]:
    bare = [log for log in logs if not (log.get("levels") or {}).get("data")]
    warn_of_sleeps_without_stages(len(bare), len(logs))
    for log in bare:
        with suppress(KeyError, DataError):
            yield sleep_without_stages(log["startTime"], log["endTime"], step_s=30)
    yield from _levels(logs)


def _levels(logs: Sequence[dict[str, Any]]) -> Iterator[Readings]:
    """Brief wakes lie over the stages, and a staged sleep over a classic one of the same time."""
    rows = [
        (stage["dateTime"], stage["seconds"], key_of(str(stage["level"])), number, is_brief)
        for number, log in enumerate(logs)
        for key, is_brief in (("data", False), ("shortData", True))
        for stage in (log.get("levels") or {}).get(key) or []
    ]
    if not rows:
        return
    texts, seconds, names, numbered, brief = zip(*rows, strict=True)
    times, duration_s, codes = iso_times(texts), numbers(seconds), stage_codes(names, LEVELS)
    sleeps, is_brief = np.array(numbered), np.array(brief)
    began_s = sleep_starts(times.seconds, duration_s, np.where(is_brief, -1, sleeps))
    for number in np.unique(sleeps[is_brief]):
        own = began_s[(sleeps == number) & ~is_brief]
        if own.size and np.ptp(own) == 0:
            began_s[(sleeps == number) & is_brief] = own[0]
    staged = np.array([log.get("type") != "classic" for log in logs])[sleeps]
    layers = np.where(is_brief, 2, staged)
    for layer in np.unique(layers).tolist():
        stages = Readings(SLEEP, times, codes, duration_s, 30, layer=layer, began_s=began_s)
        yield stages.at(layers == layer)


def _series(entries: Sequence[dict[str, Any]], file: File) -> Readings:
    """The account export's heart rate or steps."""
    values = [entry["value"] for entry in entries]
    is_pulse = isinstance(values[0], dict) and "bpm" in values[0]
    if not is_pulse and STEPS not in (file.options.channel or file.name).casefold():
        raise NotARecording(
            "Only its name tells Fitbit's steps from its calories or distance. If these are steps, "
            "pass " + argument("channel", "steps") + "."
        )
    times = _series_times([entry["dateTime"] for entry in entries])
    if is_pulse:
        return Readings(HEART_RATE, times, numbers(v["bpm"] for v in values), step_s=PULSE_STEP_S)
    return Readings(STEPS, times, numbers(values), 60)


def _series_times(texts: Sequence[str]) -> Times:
    """As Fitbit writes them, they are in UTC. Whoever rewrote them may have changed that."""
    if "-" in texts[0]:
        times = iso_times(texts)
        if times.is_local:
            warn(
                "The times were rewritten after the export, and are taken for local time. Fitbit "
                "writes heart rate and steps in UTC, so check that few steps lie in the sleeps. If "
                "the times are still in UTC, end each with a Z.",
                kind="rewritten_times",
            )
            return times
        return Times(times.seconds)
    stamps = pd.to_datetime(texts, format="%m/%d/%y %H:%M:%S", errors="coerce", cache=False)
    if stamps.hasnans:
        at = int(np.argmax(stamps.isna()))
        raise DataError(f"Entry {at + 1} has the time {texts[at]!r:.40}. Export the file again.")
    return Times((stamps - pd.Timestamp(0)).total_seconds().to_numpy())


def _intraday(content: dict[str, Any]) -> Iterator[Readings]:
    """One day from the Web API, in local time."""
    for key, channel in (("activities-heart", HEART_RATE), ("activities-steps", STEPS)):
        if (series := content.get(f"{key}-intraday")) and (entries := series["dataset"]):
            if len(content[key]) > 1:
                raise DataError("The times of several days have no dates. Fetch one day a file.")
            day = content[key][0]["dateTime"]
            times = iso_times([f"{day}T{entry['time']}" for entry in entries])
            values = numbers(entry["value"] for entry in entries)
            if series.get("datasetType") == "second":
                yield Readings(channel, times, values, step_s=PULSE_STEP_S)
            else:
                length_s = 60 * series.get("datasetInterval", 1)
                yield Readings(channel, times, values, length_s, length_s)


_PARTS = Parts(layout=_LAYOUT, is_part=_is_part, read_part=read_fitbit, join=join_logs)
FORMAT = Format.of_parts(
    _PARTS,
    name="Fitbit JSON",
    gives=("hypnogram", "sleep_wake", "heart_rate", "steps"),
    notes="The account export, its folder or zip, and the Web API. Restless is wake",
    tested_on_real_output=True,
    evidence=Evidence.SIGNATURE,
)
