"""A sleep diary: a row for each night or nap, with the times at which it began and ended."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.formats.wearable.diary.times import Times, is_clock, read_naps, read_times
from sleeptransform.io.options import Recording
from sleeptransform.io.text.header import Table
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.timeline import dated_timeline, read_days
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings import Events
from sleeptransform.recordings.clock import DAY_S

_ENTRY = re.compile(r"(main|night|a)?sleep|nap|night|(in)?bed|rest|no[nt]?wear|offwrist")
_LONGEST_SLEEP_S = 16 * 3600
_NOON_S = DAY_S / 2
_BETWEEN_SLEEPS = {"wake": "wake", "unknown": "missing"}


def read_diary(table: Table) -> Recording | None:
    """The ``diary`` column, or None if the table is not a diary."""
    label = table.find(key for key in names.LABEL if key not in ("name", "description"))
    begin, end = table.find(names.DIARY_START), table.find(names.DIARY_END)
    if not (begin and end):
        begin = begin or table.find(("onset", "onsettime", *names.CLOCK))
        end = end or table.find(("offset", "offsettime", *names.END))
        is_entry = not label or all(_ENTRY.fullmatch(names.key_of(each)) for each in label.cells)
        is_entry &= label is not None or table.find(names.LABEL) is None
        other = [*names.STAGE, *names.VALUE, *(k for keys in names.SIGNALS.values() for k in keys)]
        if not (begin and end and is_entry) or table.find(other):
            return None
        if not is_clock(end, compact=table.find(names.DATE) is not None):
            return None
    if not table.rows:
        raise DataError("The diary has a header but no rows. Fill it in, or remove it.")
    latency = table.find(names.DIARY_LATENCY)
    if latency and names.key_of(begin.name) in set(names.DIARY_START) - set(names.DIARY_ASLEEP):
        warn(
            f"Column {latency.name!r} is not used, so sleep is taken to begin at {begin.name!r}. "
            "To begin at sleep onset, add a column 'sleep_onset' with that time."
        )
    kinds = [cell or "sleep" for cell in label.cells] if label else ["sleep"] * len(table.rows)
    times = read_times(table, begin, end)
    day = times.start_day
    if np.isnan(day).all():
        day = _days_of_entries(table, times.start_s, (times.end_s - times.start_s) % DAY_S, kinds)
    rows = _entries(end, times, day, kinds)
    naps = [_nap_entries(table, column, each, rows) for column, each in read_naps(table)]
    entries = pd.concat([rows, *naps], ignore_index=True)
    filled = entries[["day", "start_s", "length_s"]].notna().all(axis=1)
    if not filled.any():
        raise DataError("No diary row has a date, a start and an end. Fill them in.")
    if not filled.all():
        lines = sorted(set(entries.loc[~filled, "line"].tolist()))
        warn(f"The diary entries on lines {lines} lack a date or a time, and are left out.")
    diary, first_day = _placed(table, entries[filled])
    if naps:
        _warn_of_naps_in_sleep(diary)
    if between := _BETWEEN_SLEEPS.get(table.options.between_sleeps or ""):
        # A night that is begun but not filled in is not known to be wake, whatever the rest are.
        blank = rows["day"].fillna(pd.Series(times.end_day))[~filled[: len(rows)]].dropna()
        blank_s = (blank.to_numpy() - first_day) * DAY_S
        diary = _with_gaps_as(diary, between, blank_s if between == "wake" else blank_s[:0])
    return {"diary": diary}


def _entries(end: Column, times: Times, day: Floats, kinds: list[str]) -> pd.DataFrame:
    """One entry for each row of the table, with NaN for what the row leaves out."""
    exact_s = (times.end_day - times.start_day) * DAY_S + times.end_s - times.start_s
    # An end dated like its start but earlier by the clock is the next morning.
    length_s = np.where(exact_s > 0, exact_s, (times.end_s - times.start_s) % DAY_S)
    is_sleep = np.array([not re.search("wear|wrist", kind.casefold()) for kind in kinds])
    if (misdated := (times.end_day < times.start_day) | ((exact_s > DAY_S) & is_sleep)).any():
        raise end.fault(np.argmax(misdated), "is not within 24 h after its start. Check the dates.")
    if (too_long := (length_s > _LONGEST_SLEEP_S) & is_sleep).any():
        raise end.fault(
            np.argmax(too_long),
            "makes a sleep of over 16 h. Write AM and PM, or use a 24-hour clock.",
        )
    start_utc_s, end_utc_s = times.utc_offset_s.reshape(2, -1)
    return pd.DataFrame(
        {
            "day": day,
            "start_s": times.start_s,
            "length_s": length_s,
            "kind": kinds,
            "line": list(end.lines),
            "start_utc_s": start_utc_s,
            "end_utc_s": end_utc_s,
        }
    )


def _nap_entries(table: Table, end: Column, times: Times, nights: pd.DataFrame) -> pd.DataFrame:
    """A nap is on its own date, else on its row's, else in the 24 h before its row's sleep."""
    day = times.start_day
    if np.isnan(day).all():
        date = table.find(names.DATE)
        before_night = (nights["day"] - (times.start_s > nights["start_s"])).to_numpy()
        day = read_days(date, table.options) if date else before_night
    naps = _entries(end, times, day, ["nap"] * day.size)
    for offset in ("start_utc_s", "end_utc_s"):
        naps[offset] = naps[offset].fillna(nights["start_utc_s"])
    is_begun = ~(np.isnan(times.start_s) & np.isnan(times.end_s))
    return naps[is_begun & (naps["length_s"] != 0)]


def _placed(table: Table, entries: pd.DataFrame) -> tuple[Events, float]:
    """The entries in time, and the day number, with its fraction, at which they begin."""
    first_day = entries["day"].min()
    wall_s = ((entries["day"] - first_day) * DAY_S + entries["start_s"]).to_numpy()
    timeline = dated_timeline(
        first_day,
        np.append(wall_s, wall_s + entries["length_s"]),
        entries["line"].tolist() * 2,
        table.options,
        np.append(entries["start_utc_s"], entries["end_utc_s"]),
    )
    distinct = sorted({*zip(*timeline.seconds.reshape(2, -1), entries["kind"], strict=True)})
    onset_s, stop_s, kind = (np.array(each) for each in zip(*distinct, strict=True))
    if ((onset_s[1:] < stop_s[:-1]) & (kind[1:] == kind[:-1])).any():
        raise DataError(
            "Two diary entries overlap. Check their dates, and say what the date is of with "
            "diary_date='evening', 'morning' or 'calendar'."
        )
    diary = Events(onset_s, stop_s - onset_s, kind, start=timeline.start)
    return diary, first_day + wall_s.min() / DAY_S


def _ends_so_far(diary: Events) -> Floats:
    """For each entry but the first, when the entries before it end."""
    return np.maximum.accumulate(diary.onset_s + diary.duration_s)[:-1]


def _warn_of_naps_in_sleep(diary: Events) -> None:
    if ((diary.label[1:] == "nap") & (diary.onset_s[1:] < _ends_so_far(diary))).any():
        warn("A nap begins within another entry. Write AM and PM, or use a 24-hour clock.")


def _with_gaps_as(diary: Events, label: str, blank_days_s: Floats) -> Events:
    """The diary with an entry for each gap, but for the gaps near the days that begin then."""
    start_s, stop_s = _ends_so_far(diary), diary.onset_s[1:]
    near = (start_s[:, None] < blank_days_s + 1.5 * DAY_S) & (stop_s[:, None] > blank_days_s)
    gaps = (stop_s > start_s) & ~near.any(axis=1)
    return Events(
        np.append(diary.onset_s, start_s[gaps]),
        np.append(diary.duration_s, (stop_s - start_s)[gaps]),
        [*diary.label.tolist(), *[label] * gaps.sum()],
        start=diary.start,
    )


def _days_of_entries(
    table: Table, start_s: Floats, length_s: Floats, kinds: Iterable[str]
) -> Floats:
    """The day on which each entry begins, from one date a row."""
    date = table.find(names.DATE)
    if date is None:
        raise DataError("A diary needs dates. Add a 'date' column, or write them with the times.")
    day, meaning = read_days(date, table.options), table.options.diary_date
    is_night = np.array([not re.search("nap|wear|wrist", kind.casefold()) for kind in kinds])
    if meaning == "calendar":
        return day
    if meaning == "morning":
        return day - (is_night & (start_s + length_s >= DAY_S))
    after_midnight = is_night & (start_s < _NOON_S)
    if meaning is None and after_midnight.any():
        warn(
            "A diary date is taken for the evening on which the night began, so bed times after "
            "midnight fall on the next day. Pass diary_date to say otherwise."
        )
    return day + after_midnight
