"""CamNtech's MotionWatch .mtn: an XML log of changes, of which the later override the earlier."""

from typing import TYPE_CHECKING, Any

import numpy as np

from sleeptransform.errors import DataError, warn
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.core.signals import with_missing
from sleeptransform.io.formats.wearable.counts.epoch_table import UNITS
from sleeptransform.io.options import Recording
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.timeline import read_timeline
from sleeptransform.io.vocabulary import signal_name
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings import Signal
from sleeptransform.recordings.clock import DAY_S, shifted

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_START = "=StartTime"
_UNITS = UNITS | {"activity": "motionwatch_counts"}


def read_motionwatch(file: File) -> Recording:
    """The channels, from the start time. No other property is kept."""
    latest = _latest(file.text)
    stated = latest.get(("property", _START))
    if stated is None:
        raise DataError("The MotionWatch file has no start time. Save it again in MotionWare.")
    time = Column(_START, [stated.findtext("content", "").strip()], [1])
    start = read_timeline(time, None, file.options).start
    recording: Recording = {}
    for (kind, name), channel in latest.items():
        ours = "activity" if name.casefold() == "motion" else signal_name(name)
        if kind == "channel" and (ours or name == file.options.channel):
            ours = ours or name
            step_s, offset_s = _timing(channel, name)
            values = with_missing(ours, _samples(channel, name))
            unit = _UNITS.get(ours) or channel.findtext("units")
            recording[ours] = Signal(
                values, step_s=step_s, start=shifted(start, offset_s), unit=unit
            )
    return recording


def _latest(text: str) -> dict[tuple[str, str], "Element"]:
    """The last of each property and channel, as far as the file is sound."""
    from xml.etree.ElementTree import ParseError, XMLPullParser

    if "<!ENTITY" in text:
        raise DataError("The XML declares entities, which MotionWare never does. Save it again.")
    parser: Any = XMLPullParser(["end"])
    latest: dict[tuple[str, str], Element] = {}
    try:
        parser.feed(text[text.find("<") :])
        for _, change in parser.read_events():
            if change.tag != "change":
                continue
            for entry in change:
                key = entry.tag, entry.findtext("name", "").strip()
                if entry.get("delete") == "yes":
                    latest.pop(key, None)
                else:
                    latest[key] = entry
        parser.close()
    except ParseError as error:
        problem = f"The XML is damaged or cut short at line {error.position[0]}."
        if not any(kind == "channel" for kind, _ in latest):
            raise DataError(f"{problem} Copy it again.") from None
        warn(f"{problem} Only the channels before that are read.", kind="damaged_xml")
    return latest


def _timing(channel: "Element", name: str) -> tuple[float, float]:
    try:
        step_s, offset_s = (
            float(channel.findtext("epoch", "")),
            float(channel.findtext("offset") or 0),
        )
    except ValueError:
        step_s = offset_s = 0
    if not (0 < step_s <= DAY_S and abs(offset_s) < 366 * DAY_S):
        raise DataError(f"Channel {name!r} has no sound epoch or offset. Save the file again.")
    if offset_s:
        warn(
            f"Channel {name!r} has an offset, which is taken as {offset_s:g} s. Check its times.",
            kind="channel_offset",
        )
    return step_s, offset_s


def _samples(channel: "Element", name: str) -> Floats:
    data = channel.find("data")
    if data is None or data.get("encoding", "text") != "text" or not (data.text or "").strip():
        raise DataError(f"Channel {name!r} has no data as text. Export it from MotionWare as CSV.")
    cells = "".join((data.text or "").split()).removesuffix(",").split(",")
    try:
        return np.array([cell or "nan" for cell in cells], dtype=float)
    except ValueError:
        raise DataError(f"Channel {name!r} holds more than numbers. Copy the file again.") from None


FORMAT = Format(
    name="MotionWatch .mtn",
    gives=("activity", "light"),
    tested_on_real_output=True,
    evidence=Evidence.SIGNATURE,
    recognises=lambda file: file.xml_root == "motionfile",
    read=read_motionwatch,
    suffixes=(".mtn",),
)
