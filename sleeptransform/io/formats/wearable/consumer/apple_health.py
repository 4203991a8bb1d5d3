"""Apple Health's export.xml, which is read as a stream.

Some versions of iOS write XML that no parser accepts (a broken DOCTYPE, attributes given twice), so
the records are picked out as text. Damage thus costs only the records that it touches.
"""

import codecs
import html
import re
from collections import Counter
from collections.abc import Iterator, Sequence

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
    iso_times,
    numbers,
    stage_codes,
)
from sleeptransform.messages import argument
from sleeptransform.recordings.clock import DAY_S
from sleeptransform.recordings.limits import MAX_EPOCHS
from sleeptransform.recordings.stages import S

_CHANNELS = {
    "HKCategoryTypeIdentifierSleepAnalysis": SLEEP,
    "HKQuantityTypeIdentifierHeartRate": HEART_RATE,
    "HKQuantityTypeIdentifierStepCount": STEPS,
}
_VALUE = "HKCategoryValueSleepAnalysis"
_STAGES = {
    "Awake": "wake",
    "AsleepCore": "light",
    "AsleepDeep": "deep",
    "AsleepREM": "rem",
    "AsleepUnspecified": "asleep",
    "Asleep": "asleep",
}
# A device is named after its owner, so a source is shown only by the product in its name.
_PRODUCTS = (
    *("AutoSleep", "Sleep Cycle", "SleepWatch", "Pillow", "Oura", "Withings", "WHOOP", "Connect"),
    *("Zepp", "Polar", "Eight Sleep", "Apple Watch", "iPhone", "iPad"),
)
_TYPE = re.compile(rf"""type\s*=\s*["']({"|".join(_CHANNELS)})["']""")
_ATTRIBUTE = re.compile(r"""\s(sourceName|startDate|endDate|value)\s*=\s*("[^"]*"|'[^']*')""")
_ZONE = re.compile(r"""key=["']HKTimeZone["']\s+value=["']([^"']+)""")
_CHUNK = 2**22
_TRUSTED_OFFSET_S = 31 * DAY_S

_Record = tuple[str, str, str]  # Start, end and value.


def _is_part(file: File) -> bool:
    # The DOCTYPE can be longer than the head.
    return file.xml_root is not None and (
        file.xml_root == "healthdata" or "<!DOCTYPE HealthData" in file.head_text
    )


def read_apple_health(file: File) -> Log:
    if "<!ENTITY" in file.head_text:
        raise DataError("The XML declares entities, which are not read. Export it again.")
    readings: list[Readings] = []
    zones: Counter[str] = Counter()
    labels: dict[str, str] = {}
    n_damaged = n_read = 0
    ending, in_bed = "", False
    for text in _pieces(file):
        zones.update(_ZONE.findall(text))
        in_bed |= f"{_VALUE}InBed" in text
        ending = text.rstrip()[-20:] or ending
        records, n_broken = _records(text)
        for (channel, source), own in records.items():
            if source not in labels:
                labels[source] = _label(source, labels, file.options.device)
            sound, n_lost = _sound_readings(channel, labels[source], own)
            readings += sound
            n_broken, n_read = n_broken + n_lost, n_read + len(own)
        n_damaged += n_broken
        if n_read > 2 * MAX_EPOCHS:
            raise DataError(f"The export has over {2 * MAX_EPOCHS:,} records. Split it by year.")
    if n_damaged:
        warn(f"{n_damaged:,} damaged records are left out.", kind="damaged_records")
    if not ending.endswith("</HealthData>"):
        warn(
            "The export is cut short, and is read as far as it goes. Export it again.",
            kind="export_cut_short",
        )
    if in_bed and not any(each.channel == SLEEP for each in readings):
        warn(
            "The export lists only time in bed, which is not sleep and is not read.",
            kind="only_time_in_bed",
        )
    if not zones and not file.options.timezone:
        _warn_of_one_offset(readings)
    return Log(readings, zones.most_common(1)[0][0] if zones else None)


def _pieces(file: File) -> Iterator[str]:
    """The text, some megabytes at a time, cut only where an element begins."""
    wide = file.head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    encoding = file.options.encoding or ("utf-16" if wide else "utf-8")
    decoder, rest = codecs.getincrementaldecoder(encoding)("replace"), ""
    with file.open() as stream:
        while chunk := stream.read(_CHUNK):
            text, mark, after = (rest + decoder.decode(chunk)).rpartition("<")
            rest = (mark + after)[:_CHUNK]
            yield text
    yield rest


def _records(text: str) -> tuple[dict[tuple[str, str], list[_Record]], int]:
    """The records of each channel and source, and the number that lack something."""
    records: dict[tuple[str, str], list[_Record]] = {}
    n_broken = 0
    for found in _TYPE.finditer(text):
        begin, end = text.rfind("<", 0, found.start()), text.find("<", found.end())
        if not text.startswith("<Record", begin):
            continue  # A workout's statistics have these types too.
        given = dict(_ATTRIBUTE.findall(text, begin, end if end >= 0 else len(text)))
        try:
            record = given["startDate"][1:-1], given["endDate"][1:-1], given["value"][1:-1]
        except KeyError:
            n_broken += 1
            continue
        if record[2] != f"{_VALUE}InBed":
            key = _CHANNELS[found[1]], given.get("sourceName", "")[1:-1]
            records.setdefault(key, []).append(record)
    return records, n_broken


def _label(source: str, labels: dict[str, str], wanted: str | None) -> str:
    name = " ".join(html.unescape(source).split()).casefold()
    product = next((each for each in _PRODUCTS if each.casefold() in name), None)
    if wanted and " ".join(wanted.split()).casefold() == name:
        return wanted
    if product or re.search(r"\bwatch\b", name):
        return product or "Apple Watch"
    return f"other {1 + sum(each.startswith('other ') for each in labels.values())}"


def _sound_readings(
    channel: str, source: str, records: Sequence[_Record]
) -> tuple[list[Readings], int]:
    """The records' readings, and how many are lost. Damaged ones are found by halving."""
    try:
        return list(_readings(channel, source, records)), 0
    except ValueError:
        if len(records) == 1:
            return [], 1
    half = len(records) // 2
    first, n_first = _sound_readings(channel, source, records[:half])
    second, n_second = _sound_readings(channel, source, records[half:])
    return first + second, n_first + n_second


def _readings(channel: str, source: str, records: Sequence[_Record]) -> Iterator[Readings]:
    starts, ends, values = zip(*records, strict=True)
    times = iso_times(starts)
    if times.is_local:
        raise DataError("The time has lost its offset.")
    if channel == HEART_RATE:
        yield Readings(channel, times, numbers(values), source=source)
        return
    duration_s = iso_times(ends).seconds - times.seconds
    if channel == STEPS:
        yield Readings(
            channel, times, numbers(values), duration_s, source=source, lists_zeros=False
        )
        return
    codes = stage_codes([value.removeprefix(_VALUE) for value in values], _STAGES)
    # Some apps write a whole sleep and, over it, its stages and wakes.
    for layer, at in enumerate((codes == S, codes != S)):
        if at.any():
            yield Readings(channel, times.at(at), codes[at], duration_s[at], 30, source, layer)


def _warn_of_one_offset(readings: Sequence[Readings]) -> None:
    if not readings:
        return
    edges_s = [edge(each.times.seconds) for each in readings for edge in (np.min, np.max)]
    offsets = {offset for each in readings for offset in np.unique(each.times.utc_offset_s)}
    if len(offsets) == 1 and np.ptp(edges_s) > _TRUSTED_OFFSET_S:
        warn(
            "All times have the phone's UTC offset at export. If the clocks changed in between, "
            "pass " + argument("timezone") + ".",
            kind="offset_at_export",
        )


_LAYOUT = Layout(
    files=r"export\.(xml|zip)|apple_health_export/(?!export_cda)[^/]+\.xml",
    others=r"export_cda\.xml|apple_health_export/.+",
    folders=r"(export/)?apple_health_export",
)
_PARTS = Parts(layout=_LAYOUT, is_part=_is_part, read_part=read_apple_health, join=join_logs)
FORMAT = Format.of_parts(
    _PARTS,
    name="Apple Health export",
    gives=("hypnogram", "sleep_wake", "heart_rate", "steps"),
    notes="`export.zip` or `export.xml`, of any size. One source is taken; in bed is not sleep",
    tested_on_real_output=False,
    evidence=Evidence.SIGNATURE,
)
