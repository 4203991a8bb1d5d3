"""Apple Health's export.xml, which is read as a stream.

Some versions of iOS write XML that no parser accepts (a broken DOCTYPE, attributes given twice), so
the records are picked out as text. Damage thus costs only the records that it touches.
"""

import codecs
import datetime as dt
import html
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from sleeptransform.errors import DataError, warn
from sleeptransform.io.formats.core.export import Layout, Parts
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.wearable.consumer.apple_sleep import (
    with_wake_in_bed,
    without_overlaps,
)
from sleeptransform.io.formats.wearable.consumer.joining import join_logs
from sleeptransform.io.formats.wearable.consumer.log import (
    HEART_RATE,
    IN_BED,
    SLEEP,
    STEPS,
    Log,
    Readings,
    concatenated,
    iso_times,
    numbers,
    read_undamaged,
    stage_codes,
)
from sleeptransform.io.options import NotARecording
from sleeptransform.io.text.zones import fixed_zone, known_zone, offsets_in
from sleeptransform.messages import argument
from sleeptransform.recordings.clock import DAY_S
from sleeptransform.recordings.limits import MAX_EPOCHS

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
_APPS = (
    *("AutoSleep", "Sleep Cycle", "SleepWatch", "Pillow", "Oura", "Withings", "WHOOP", "Connect"),
    *("Zepp", "Polar", "Eight Sleep"),
)
_WORD = "(?<![a-zà-ɏ]){}(?![a-zà-ɏ])"  # So that "Noura" holds no "Oura".
# A device is named after its owner, so a source is shown only by the product in its name.
# The first pattern that is found in the name gives the product.
_PRODUCTS = [
    ("apple watch|['’]s watch", "Apple Watch"),
    ("iphone", "iPhone"),
    *((_WORD.format(app.casefold()), app) for app in _APPS),
    (_WORD.format("watch"), "Apple Watch"),
    (_WORD.format("ipad"), "iPad"),
]
_TYPE = re.compile(rf"""type\s*=\s*["']({"|".join(_CHANNELS)})["']""")
_ATTRIBUTE = re.compile(r"""\s(sourceName|startDate|endDate|value)\s*=\s*("[^"]*"|'[^']*')""")
_ZONE = re.compile(r"""key=["']HKTimeZone["']\s+value=["']([^"']+)""")
_EXPORT_DATE = re.compile(r"""<ExportDate\s+value=["']([^"']+)""")
_METADATA = re.compile(r"(?:<MetadataEntry[^<]*(?:</MetadataEntry>\s*)?)+")
_CHUNK = 2**22
_LONGEST_RECORD = 2**16
_TRUSTED_OFFSET_S = 31 * DAY_S
_WITH_SUMMER_TIME = ("America/New_York", "Europe/Berlin", "Australia/Sydney")

_Record = tuple[str, str, str]  # Start, end and value.


class _Group(NamedTuple):
    """Readings of one channel and source, and the time zone that their records name."""

    readings: Readings
    zone: dt.tzinfo | None


def _is_part(file: File) -> bool:
    # The DOCTYPE can be longer than the head.
    return file.xml_root is not None and (
        file.xml_root == "healthdata"
        or "<!DOCTYPE HealthData" in file.head_text
        or _is_clinical_copy(file)
    )


def _is_clinical_copy(file: File) -> bool:
    return file.xml_root == "clinicaldocument" and file.name.casefold().endswith("_cda.xml")


def read_apple_health(file: File) -> Log:
    if _is_clinical_copy(file):
        raise NotARecording(
            "This is Apple Health's copy for clinics, which is not read. Give the other XML file "
            "of the export, such as export.xml.",
            kind="other_apple_file",
        )
    if "<!ENTITY" in file.head_text:
        raise DataError("The XML declares entities, which are not read. Export it again.")
    groups, zone_names = _scan(file)
    if not groups:
        return Log()
    written_s = {
        offset for each in groups for offset in np.unique(each.readings.times.utc_offset_s)
    }
    # The app writes every time with the offset of the day of export, whatever the wearer's was.
    at_export_s = written_s.pop() if len(written_s) == 1 else None
    zone = _zone_of_most_days(groups)
    if zone is None and at_export_s is not None:
        zone = _zone_at_export(file, groups, zone_names, at_export_s)
    readings = [_with_wearers_offset(each, trust_written=at_export_s is None) for each in groups]
    return Log([*_sleeps(readings), *(each for each in readings if each.channel != SLEEP)], zone)


def _scan(file: File) -> tuple[list[_Group], Counter[str]]:
    """The records that are read, and how often each time zone is named anywhere in the file."""
    groups: list[_Group] = []
    zone_names: Counter[str] = Counter()
    products: dict[str, str] = {}
    n_damaged = n_read = 0
    ending = ""
    for text in _pieces(file):
        zone_names.update(_ZONE.findall(text))
        ending = text.rstrip()[-20:] or ending
        records, n_broken = _records(text)
        n_damaged += n_broken
        for (channel, source, zone), own in records.items():
            if source not in products and channel != IN_BED:
                products[source] = _product(source, products, file.options.device)
            read = partial(_readings, channel, products.get(source, ""))
            sound, n_lost = read_undamaged(read, own)
            groups += [_Group(each, known_zone(zone)) for each in sound]
            n_damaged, n_read = n_damaged + n_lost, n_read + len(own)
        if n_read > 2 * MAX_EPOCHS:
            raise DataError(f"The export has over {2 * MAX_EPOCHS:,} records. Split it by year.")
    if n_damaged:
        warn(f"{n_damaged:,} damaged records are left out.", kind="damaged_records")
    if not ending.endswith("</HealthData>"):
        warn(
            "The export is cut short, and is read as far as it goes. Export it again.",
            kind="export_cut_short",
        )
    return groups, zone_names


def _pieces(file: File) -> Iterator[str]:
    """The text, some megabytes at a time, cut where a record or else another element begins."""
    wide = file.head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    encoding = file.options.encoding or ("utf-16" if wide else "utf-8")
    decoder, rest = codecs.getincrementaldecoder(encoding)("replace"), ""
    with file.open() as stream:
        while chunk := stream.read(_CHUNK):
            text = rest + decoder.decode(chunk)
            near_the_end = max(len(text) - _LONGEST_RECORD, 0)
            cuts = text.rfind("<Record", near_the_end), text.rfind("<", near_the_end), len(text)
            cut = next(each for each in cuts if each >= 0)
            rest = text[cut:]
            yield text[:cut]
    yield rest


def _records(text: str) -> tuple[dict[tuple[str, str, str | None], list[_Record]], int]:
    """The records of each channel, source and time zone, and the number that lack something."""
    records: dict[tuple[str, str, str | None], list[_Record]] = defaultdict(list)
    n_broken = 0
    for found in _TYPE.finditer(text):
        begin, end = text.rfind("<", 0, found.start()), text.find("<", found.end())
        if not text.startswith("<Record", begin):
            continue  # A workout's statistics have these types too.
        end = len(text) if end < 0 else end
        given = dict(_ATTRIBUTE.findall(text, begin, end))
        try:
            record = given["startDate"][1:-1], given["endDate"][1:-1], given["value"][1:-1]
        except KeyError:
            n_broken += 1
            continue
        channel = IN_BED if record[2] == f"{_VALUE}InBed" else _CHANNELS[found[1]]
        metadata = _METADATA.match(text, end)
        zone = metadata and _ZONE.search(metadata[0])
        records[channel, given.get("sourceName", "")[1:-1], zone and zone[1]].append(record)
    return records, n_broken


def _product(source: str, known: dict[str, str], wanted: str | None) -> str:
    """What a source is called in messages and by ``device``."""
    name = " ".join(html.unescape(source).split()).casefold()
    if wanted and " ".join(wanted.split()).casefold() == name:
        return wanted
    for pattern, product in _PRODUCTS:
        if re.search(pattern, name):
            return product
    return f"other {1 + sum(each.startswith('other ') for each in known.values())}"


def _readings(channel: str, source: str, records: Sequence[_Record]) -> Readings:
    starts, ends, values = zip(*records, strict=True)
    times = iso_times(starts)
    if times.is_local:
        raise DataError("The time has lost its offset.")
    if channel == HEART_RATE:
        return Readings(channel, times, numbers(values), source=source)
    duration_s = iso_times(ends).seconds - times.seconds
    if channel == STEPS:
        counts = numbers(values)
        return Readings(channel, times, counts, duration_s, source=source, lists_zeros=False)
    if channel == IN_BED:
        return Readings(channel, times, np.ones(len(records)), duration_s)
    codes = stage_codes([value.removeprefix(_VALUE) for value in values], _STAGES)
    return Readings(channel, times, codes, duration_s, step_s=30, source=source)


def _sleeps(readings: Sequence[Readings]) -> Iterator[Readings]:
    """Each source's sleeps, with one stage at a time."""
    in_bed = [each for each in readings if each.channel == IN_BED]
    by_source = defaultdict(list)
    for each in readings:
        if each.channel == SLEEP:
            by_source[each.source].append(each)
    if in_bed and not by_source:
        warn(
            "The export lists only time in bed, which is not sleep and is not read.",
            kind="only_time_in_bed",
        )
    for own in by_source.values():
        sleeps = without_overlaps(concatenated(own))
        yield with_wake_in_bed(sleeps, concatenated(in_bed)) if in_bed else sleeps


def _zone_of_most_days(groups: Sequence[_Group]) -> dt.tzinfo | None:
    """The zone that is named most, if at least half of the days with sleep records name one."""
    nights = [each for each in groups if each.readings.channel in (SLEEP, IN_BED)]
    days: dict[dt.tzinfo | None, set[float]] = defaultdict(set)
    for readings, zone in nights or groups:
        days[zone].update(np.unique(readings.times.seconds // DAY_S))
    all_days = set().union(*days.values())
    days.pop(None, None)
    if 2 * len(set().union(*days.values())) < len(all_days):
        return None
    return max(days, key=lambda zone: len(days[zone]))


def _zone_at_export(
    file: File, groups: Sequence[_Group], zone_names: Counter[str], offset_s: float
) -> dt.tzinfo:
    """A zone that the file names somewhere and that has the written offset, else that offset."""
    first_s = min(each.readings.times.seconds.min() for each in groups)
    last_s = max(each.readings.times.seconds.max() for each in groups)
    exported_s = max(last_s, _time_of_export_s(file))
    for name, _ in zone_names.most_common():
        zone = known_zone(name)
        if zone and offsets_in(zone, np.array([exported_s]))[0] == offset_s:
            return zone
    if not file.options.timezone and _clocks_may_have_changed(first_s, exported_s):
        warn(
            "All times have the UTC offset that the phone had on the day of export. If the clocks "
            "changed between a night and that day, the night's times are 1 h off. Pass "
            + argument("timezone")
            + " with the wearer's zone.",
            kind="offset_at_export",
        )
    return fixed_zone(offset_s)


def _time_of_export_s(file: File) -> float:
    """0 if the file does not say."""
    found = _EXPORT_DATE.search(file.head_text)
    try:
        return float(iso_times([found[1]]).seconds[0]) if found else 0
    except DataError:
        return 0


def _clocks_may_have_changed(from_s: float, to_s: float) -> bool:
    """Whether the time is long, or holds a day on which many countries change their clocks."""
    ends_s = np.array([from_s, to_s])
    changes = (np.ptp(offsets_in(ZoneInfo(name), ends_s)) for name in _WITH_SUMMER_TIME)
    return to_s - from_s > _TRUSTED_OFFSET_S or any(changes)


def _with_wearers_offset(group: _Group, *, trust_written: bool) -> Readings:
    """The readings with the offset of their own zone. Without one, it may be unknown."""
    readings, zone = group
    if zone is None and trust_written:
        return readings
    offsets_s = np.nan if zone is None else offsets_in(zone, readings.times.seconds)
    return replace(readings, times=readings.times._replace(utc_offset_s=offsets_s))


_LAYOUT = Layout(
    # The XML is named in the phone's language.
    files=r"export\.(xml|zip) | apple_health_export/(?!export_cda)[^/]+\.xml",
    others=r"export_cda\.xml | (apple_health_export|electrocardiograms|workout-routes)/.+",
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
