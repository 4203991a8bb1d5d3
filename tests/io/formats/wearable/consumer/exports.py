"""Simulated exports of consumer devices, each written from the same nights."""

import io
import json
import struct
import zipfile

import pandas as pd
from fitdecode.utils import compute_crc

import sleeptransform as st

ZONE = "America/New_York"
BOUTS = [("wake", 10), ("light", 200), ("deep", 120), ("rem", 90), ("light", 50), ("wake", 10)]
SLEEP_MIN = 460
MINUTE = pd.Timedelta(minutes=1)
# The types of the fields of FIT messages. A test compares them with those of a real watch.
FIT_TYPES = {
    2: {0: "enum"},
    21: {253: "uint32", 0: "enum", 1: "enum"},
    55: {253: "uint32", 3: "uint32", 5: "enum", 24: "byte", 26: "uint16", 27: "uint8"},
    103: {253: "uint32", 0: "uint32"},
    275: {253: "uint32", 0: "enum"},
}
BASE_TYPES = {
    "enum": ("B", 0x00),
    "uint8": ("B", 0x02),
    "byte": ("B", 0x0D),
    "uint16": ("H", 0x84),
    "uint32": ("I", 0x86),
}


def bedtimes(n_nights=1, first="2024-06-01 23:00"):
    return list(pd.date_range(first, periods=n_nights, freq="D", tz=ZONE))


def bouts(bedtime):
    for stage, minutes in BOUTS:
        yield bedtime, minutes, stage
        bedtime += minutes * MINUTE


def stages(epoch_s):
    return [stage for stage, minutes in BOUTS for _ in range(minutes * 60 // epoch_s)]


def night(epoch_s, zoned=True):
    (start,) = bedtimes()
    start = start if zoned else start.tz_localize(None)
    return st.Hypnogram(stages(epoch_s), epoch_s=epoch_s, start=start)


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def fitbit_log(bedtime):
    wall = bedtime.tz_localize(None)
    data = [
        {"dateTime": f"{at:%FT%T}.000", "level": stage, "seconds": 60 * minutes}
        for at, minutes, stage in bouts(wall)
    ]
    return {"dateOfSleep": f"{wall:%F}", "type": "stages", "levels": {"data": data}}


def fitbit_sleep(nights):
    return json.dumps([fitbit_log(bedtime) for bedtime in reversed(nights)], indent=1)


def fitbit_series(times, value):
    stamps = pd.DatetimeIndex(times).tz_convert("UTC").strftime("%m/%d/%y %H:%M:%S")
    return json.dumps([{"dateTime": stamp, "value": value} for stamp in stamps])


def american(at):
    return f"{at.month}/{at.day}/{at.year} {at.hour % 12 or 12}:{at:%M:%S} {'AP'[at.hour // 12]}M"


def fitabase_stages(nights, person=None):
    lead = f"{person}," if person else ""
    rows = [
        f"{lead}{number},{american(bedtime + at * MINUTE / 2)},{stage},,{stage}"
        for number, bedtime in enumerate(nights)
        for at, stage in enumerate(stages(30))
    ]
    return "\n".join([f"{'Id,' * bool(person)}LogId,Time,Level,ShortWakes,SleepStage", *rows, ""])


def oura(nights):
    digits = "".join({"deep": "1", "light": "2", "rem": "3", "wake": "4"}[s] for s in stages(300))
    data = [{"bedtime_start": at.isoformat(), "sleep_phase_5_min": digits} for at in nights]
    return json.dumps({"data": data})


def withings(rows):
    lines = [f'{at.isoformat()},"{lengths}","{values}"' for at, lengths, values in rows]
    return "\n".join(["start,duration,value", *lines, ""]).replace(" ", "")


def withings_sleep(nights):
    codes = [["wake", "light", "deep", "rem"].index(stage) for stage, _ in BOUTS]
    return withings((at, [60 * minutes for _, minutes in BOUTS], codes) for at in nights)


def apple_record(kind, start, minutes, value, source="Jo Roe’s Apple\xa0Watch", inner=""):
    times = f'startDate="{start:%F %T %z}" endDate="{start + minutes * MINUTE:%F %T %z}"'
    family = "Category" if kind == "SleepAnalysis" else "Quantity"
    value = f"HKCategoryValueSleepAnalysis{value}" if family == "Category" else value
    return (
        f' <Record type="HK{family}TypeIdentifier{kind}" sourceName="{source}" {times} '
        f'value="{value}">{inner}</Record>'
    )


def apple(nights, *records):
    names = {"wake": "Awake", "light": "AsleepCore", "deep": "AsleepDeep", "rem": "AsleepREM"}
    sleeps = [
        apple_record("SleepAnalysis", at, minutes, names[stage])
        for bedtime in nights
        for at, minutes, stage in bouts(bedtime)
    ]
    head = '<?xml version="1.0"?>\n<!DOCTYPE HealthData [\n<!ELEMENT Me EMPTY>\n]>\n<HealthData>'
    me = ' <Me HKCharacteristicTypeIdentifierDateOfBirth="1950-02-03"/>'
    return "\n".join([head, me, *sleeps, *records, "</HealthData>\n"])


def fit_time(at):
    return int(at.timestamp()) - 631_065_600


def fit(messages):
    """A FIT file of ``(message number, {field: value})``."""
    body, defined = b"", None
    for number, fields in messages:
        types = [FIT_TYPES[number][field] for field in fields]
        kinds = [BASE_TYPES[name][0] for name in types]
        if defined != (number, list(fields)):
            defined = number, list(fields)
            body += struct.pack("<BBBHB", 0x40, 0, 0, number, len(fields))
            for field, name in zip(fields, types, strict=True):
                kind, base_type = BASE_TYPES[name]
                body += bytes([field, struct.calcsize(kind), base_type])
        body += struct.pack("<B" + "".join(kinds), 0, *fields.values())
    content = struct.pack("<BBHI4s", 12, 16, 2100, len(body), b".FIT") + body
    return content + struct.pack("<H", compute_crc(content))


def fit_day(begin, minutes=30, rate=60, more=()):
    """A pulse each minute, and a full time each hour."""
    first = fit_time(begin)
    messages = [(103, {253: first, 0: first + int(begin.utcoffset().total_seconds())})]
    for minute in range(minutes):
        at = first + 60 * minute
        messages += [(55, {253: at, 24: 8})] * (minute % 60 == 0)
        messages.append((55, {26: at % 65_536, 27: rate}))
    return fit([*messages, *more])


def fit_levels(bedtime):
    return [
        (
            275,
            {
                253: fit_time(at + minutes * MINUTE),
                0: ["wake", "light", "deep", "rem"].index(s) + 1,
            },
        )
        for at, minutes, s in bouts(bedtime)
    ]


def fit_awake_all_day(midnight):
    """The levels of a watch that leaves the finding of sleep to the app."""
    hours = range(1, 24)
    return fit([(275, {253: fit_time(midnight) + 3600 * h, 0: int(h != 9)}) for h in hours])


def read(path, **options):
    """A recording, and the kinds of problem that reading it gave."""
    with st.collect_problems() as problems:
        return st.read_recording(path, **options), [problem.kind for problem in problems]


def minutes_asleep(labels):
    return (~pd.Series(labels.stages).isin(["W", "?"])).sum() * labels.epoch_s / 60


def clock_times_of_bed(labels):
    """The local time at which each listed sleep begins."""
    stages = labels.to_series()
    begins = stages.index[(stages != "?") & (stages.shift(fill_value="?") == "?")]
    return begins.strftime("%H:%M").tolist()


def fit_night(bedtime):
    return fit([(21, {253: fit_time(bedtime), 0: 74, 1: 0}), *fit_levels(bedtime)])
