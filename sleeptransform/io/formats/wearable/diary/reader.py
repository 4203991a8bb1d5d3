"""A sleep diary: a row for each night or nap, with the times at which it began and ended."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.formats.wearable.diary.times import Times, is_clock, read_naps, read_times
from sleeptransform.io.options import Recording
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.stamps import read_days
from sleeptransform.io.text.table import Table
from sleeptransform.io.text.timeline import dated_timeline
from sleeptransform.messages import argument, lost
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings import Events
from sleeptransform.recordings.clock import DAY_S

_ENTRY = re.compile(r"(main|night|a)?sleep|nap|night|(in)?bed|rest|no[nt]?wear|offwrist")
_NOT_A_NIGHT = r"(?i)nap|siesta|wake|waso|wear|wrist|out"
_BED_KIND = r"(?i)bed|^rest"
_GOING_TO_BED = tuple(key for key in names.DIARY_START if key not in names.DIARY_ASLEEP)
# Those of a diary's last times that are for getting up. Without one, waking stands in for it.
_GETTING_UP = tuple(
    key
    for key in names.DIARY_END
    if re.search("g[eo]tup|rise|bed|lightson|lever|aufsteh|opstaan|levant|기상", key)
)
_LONGEST_SLEEP_S = 16 * 3600
_NOON_S = DAY_S / 2
_BETWEEN_SLEEPS = {"wake": "wake", "unknown": "missing"}


def read_diary(table: Table) -> Recording | None:
    """The ``diary`` column, and ``in_bed`` if it has bed times. None if the table is no diary."""
    label = table.find(key for key in names.LABEL if key not in ("name", "description"))
    if (ends := _named_as_sleep(table) or _plain_start_and_end(table, label)) is None:
        return None
    begin, end = ends
    if not table.rows:
        raise DataError("The diary has a header but no rows. Fill it in, or remove it.")
    _warn_of_unused_latency(table, begin)
    kinds = [cell or "sleep" for cell in label.cells] if label else ["sleep"] * len(table.rows)
    times = read_times(table, begin, end)
    day = times.start_day
    if np.isnan(day).all():
        day = _days_of_entries(table, times.start_s, (times.end_s - times.start_s) % DAY_S, kinds)
    rows = _entries(end, times, day, kinds)
    naps = [_nap_entries(table, column, each, rows) for column, each in read_naps(table)]
    diary, first_day = _placed(table, _without_gaps(pd.concat([rows, *naps], ignore_index=True)))
    if naps:
        _warn_of_naps_in_sleep(diary)
    if between := _BETWEEN_SLEEPS.get(table.options.between_sleeps or ""):
        # A night that is begun but not filled in is not known to be wake, whatever the rest are.
        blank = rows["day"].fillna(pd.Series(times.end_day))[~_is_filled(rows)].dropna()
        blank_s = (blank.to_numpy() - first_day) * DAY_S
        diary = _with_gaps_as(diary, between, blank_s if between == "wake" else blank_s[:0])
    in_bed = _in_bed(table, rows, end) if table.options.only is None else None
    return {"diary": diary} if in_bed is None else {"diary": diary, "in_bed": in_bed}


def _named_as_sleep(table: Table) -> tuple[Column, Column] | None:
    """Columns whose names speak of sleep or bed, such as ``bedtime`` and ``wake_up``."""
    begin, end = table.find(names.DIARY_START), table.find(names.DIARY_END)
    return (begin, end) if begin and end else None


def _plain_start_and_end(table: Table, label: Column | None) -> tuple[Column, Column] | None:
    """Clock times such as ``start`` and ``end``, in a table that holds nothing but sleeps."""
    begin = table.find(names.DIARY_START) or table.find(("onset", "onsettime", *names.CLOCK))
    end = table.find(names.DIARY_END) or table.find(("offset", "offsettime", *names.END))
    if not (begin and end and _lists_only_entries(table, label)):
        return None
    return (begin, end) if is_clock(end, compact=table.find(names.DATE) is not None) else None


def _lists_only_entries(table: Table, label: Column | None) -> bool:
    """Whether it has no stages and no signals, and any labels are words such as "nap"."""
    signals = [key for keys in names.SIGNALS.values() for key in keys]
    if table.find([*names.STAGE, *names.VALUE, *signals]):
        return False
    if label is None:
        return table.find(names.LABEL) is None
    return all(_ENTRY.fullmatch(names.key_of(each)) for each in label.cells)


def _warn_of_unused_latency(table: Table, begin: Column) -> None:
    latency = table.find(names.DIARY_LATENCY)
    if latency and names.key_of(begin.name) in _GOING_TO_BED:
        warn(
            f"Column {latency.name!r} is not used, so sleep is taken to begin at {begin.name!r}. "
            "To begin at sleep onset, add a column 'sleep_onset' with that time.",
            kind="diary_latency_unused",
        )


def _is_filled(entries: pd.DataFrame) -> pd.Series:
    """Mark the entries with all their times. Some apps write a missing night as one of 0 min."""
    return entries[["day", "start_s"]].notna().all(axis=1) & (entries["length_s"] > 0)


def _without_gaps(entries: pd.DataFrame) -> pd.DataFrame:
    """The entries that have a date, a start and an end."""
    filled = _is_filled(entries)
    if not filled.any():
        raise DataError("No diary row has a date, a start and an end. Fill them in.")
    if not filled.all():
        lines = sorted(set(entries.loc[~filled, "line"].tolist()))
        warn(
            f"The diary entries on lines {lines} lack a date or a time, and are left out.",
            kind="diary_entries_incomplete",
        )
    return entries[filled]


def _in_bed(table: Table, rows: pd.DataFrame, end: Column) -> Events | None:
    """The nights from going to bed to getting up, if the diary has them."""
    bed, rise = table.find(_GOING_TO_BED), table.find(_GETTING_UP)
    if rise is None or not any(rise.cells):
        rise = end
    is_night = ~rows["kind"].str.contains(_NOT_A_NIGHT)
    try:
        if bed is None:  # Then only rows of a kind such as "in bed" are times in bed.
            nights = rows[_is_filled(rows) & is_night & rows["kind"].str.contains(_BED_KIND)]
        else:
            nights = _from_bed_to_rising(table, bed, rise, rows)[is_night]
            nights = _without_gaps(nights) if _is_filled(nights).any() else nights[:0]
        return _placed(table, nights.assign(kind="in_bed"))[0] if len(nights) else None
    except DataError as error:  # The times of sleep are still of use.
        warn(lost("time in bed", error.reason), kind="diary_bed_times_unreadable")
        return None


def _from_bed_to_rising(
    table: Table, bed: Column, rise: Column, rows: pd.DataFrame
) -> pd.DataFrame:
    """An entry for each row. A bed time without a date is put nearest to the row's sleep."""
    times = read_times(table, bed, rise)
    near_sleep = rows["day"] + np.round((rows["start_s"] - times.start_s) / DAY_S)
    day = np.where(np.isnan(times.start_day), near_sleep, times.start_day)
    return _entries(rise, times, day, rows["kind"].tolist())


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
            + argument("diary_date", "evening")
            + ", or 'morning' or 'calendar'.",
            kind="diary_entries_overlap",
        )
    diary = Events(onset_s, stop_s - onset_s, kind, start=timeline.start)
    return diary, first_day + wall_s.min() / DAY_S


def _ends_so_far(diary: Events) -> Floats:
    """For each entry but the first, when the entries before it end."""
    return np.maximum.accumulate(diary.onset_s + diary.duration_s)[:-1]


def _warn_of_naps_in_sleep(diary: Events) -> None:
    if ((diary.label[1:] == "nap") & (diary.onset_s[1:] < _ends_so_far(diary))).any():
        warn(
            "A nap begins within another entry. Write AM and PM, or use a 24-hour clock.",
            kind="nap_within_sleep",
        )


def _with_gaps_as(diary: Events, label: str, blank_days_s: Floats) -> Events:
    """The diary with an entry for each gap. Gaps near a day that is left blank get none."""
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
            "midnight fall on the next day. To say otherwise, pass " + argument("diary_date") + ".",
            kind="diary_date_assumed",
        )
    return day + after_midnight
