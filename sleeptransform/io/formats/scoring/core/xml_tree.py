"""What the readers of XML scorings share."""

import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element, ParseError

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, ParameterError
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.scoring.core.epoch_grid import Stages
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.timeline import read_timeline
from sleeptransform.recordings import Events
from sleeptransform.recordings.clock import as_start, in_zone
from sleeptransform.recordings.stages import Coding, encode

Row = tuple[float, float, str]


def xml_tree(file: File) -> Element:
    """The root, with every tag in lower case and without its namespace."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import fromstring

    try:
        root: Element = fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", file.text))
    except DefusedXmlException:
        raise DataError("The XML declares entities, which are refused. Export it again.") from None
    except (ParseError, ValueError) as error:
        raise DataError(f"The XML is damaged ({error}). Export or copy it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].casefold()
    return root


def text_at(element: Element, path: str) -> str:
    """The text under a path, or in an attribute written as ``@Name``; empty if there is none."""
    found = element.get(path[1:]) if path.startswith("@") else element.findtext(path)
    return " ".join((found or "").split())


def number_at(element: Element, path: str, default: float | None = None) -> float:
    text = text_at(element, path)
    if not text and default is not None:
        return default
    try:
        if np.isfinite(value := float(text.replace(",", "."))):
            return value
    except ValueError:
        pass
    raise DataError(f"A <{element.tag}> has {text!r:.40} for {path!r}, not a number. Correct it.")


def epoch_length(root: Element) -> float | None:
    if not text_at(root, "epochlength"):
        return None
    if not number_at(root, "epochlength") > 0:
        raise DataError("The XML's <EpochLength> is not above 0. Correct it.")
    return number_at(root, "epochlength")


def start_of(text: str, options: ReadOptions) -> pd.Timestamp | None:
    """A start time in ISO form. A UTC offset in it is treated as one in a table's times is."""
    try:
        start = as_start(text or None)
    except ParameterError:
        raise DataError(
            f"The start time {text!r:.40} cannot be read. Correct it.", kind="unreadable_start"
        ) from None
    if start is None or start.tz is None:
        return in_zone(start, options.timezone)
    return read_timeline(Column("start", [start.isoformat()], [1]), None, options).start


def events_of(rows: Sequence[Row], start: pd.Timestamp | None) -> Events:
    """Onsets, durations and labels, in time order."""
    onsets, durations, labels = zip(*sorted(rows), strict=True) if rows else ((), (), ())
    return Events(onsets, durations, labels, start=start)


def stages_of(
    rows: Sequence[Row], start: pd.Timestamp | None, coding: Coding, options: ReadOptions
) -> Stages | None:
    """The rows as stages. An unknown label is an error only if the caller wants stages."""
    spans = events_of(rows, start)
    try:
        return Stages(spans.onset_s, spans.duration_s, encode(spans.label, coding), start)
    except DataError:
        if options.wants("stages"):
            raise
        return None
