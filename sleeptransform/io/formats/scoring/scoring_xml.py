"""The XML of Wonambi, the NSRR and Compumedics Profusion."""

import re
from itertools import pairwise
from xml.etree.ElementTree import Element, ParseError

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, ParameterError, warn
from sleeptransform.io.formats.file import File
from sleeptransform.io.formats.format import Evidence, Format
from sleeptransform.io.formats.scoring.annotations import as_column, from_intervals
from sleeptransform.io.options import NotARecording, ReadOptions, Recording
from sleeptransform.recordings import Events, Hypnogram
from sleeptransform.recordings.clock import as_start, in_zone
from sleeptransform.recordings.stages import CODINGS, LABELS, Coding, encode, stage_code

_RK = {number: str(LABELS[code]) for number, code in CODINGS["rk"].items()}

_Row = tuple[float, float, str]


def read_xml(file: File) -> Recording:
    """Stages and scored events, and Wonambi's marked cycles."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import fromstring

    try:
        root = fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", file.text))
    except DefusedXmlException:
        raise DataError("The XML declares entities, which are refused. Export it again.") from None
    except (ParseError, ValueError) as error:
        raise DataError(f"The XML is damaged ({error}). Export or copy it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].casefold()
    readers = {"annotations": _wonambi, "psgannotation": _nsrr, "cmpstudyconfig": _profusion}
    if root.tag not in readers:
        raise NotARecording(
            "This XML is not from Wonambi, the NSRR or Profusion. Export it as one."
        )
    return readers[root.tag](root, file.options)


def _wonambi(root: Element, options: ReadOptions) -> Recording:
    raters = {rater.get("name", ""): rater for rater in root.iter("rater")}
    chosen = options.rater if options.rater is not None or len(raters) != 1 else next(iter(raters))
    if chosen not in raters:
        cause = "several raters" if chosen is None else f"no rater {chosen!r}"
        if not raters:
            raise DataError(
                "This XML has no Wonambi rater. Score it there, or from Luna write .annot."
            )
        raise DataError(f"The file has {cause}. Choose one of {list(raters)} with rater=.")
    rater, start = raters[chosen], _start(_text(root, "dataset/start_time"), options)

    def interval(element: Element, label: str) -> _Row:
        begin_s, end_s = (_number(element, f"{element.tag}_{edge}") for edge in ("start", "end"))
        return begin_s, end_s - begin_s, label

    epochs = [interval(epoch, _text(epoch, "stage")) for epoch in rater.iter("epoch")]
    recording = _stages(epochs, start, options.coding, None, options)
    if kinds := rater.findall("events/event_type"):
        events = [interval(e, kind.get("type", "")) for kind in kinds for e in kind.iter("event")]
        recording["events"] = _events(events, start)
    # A cycle runs from its start to the next mark of either kind.
    marks = sorted((_number(mark, "."), mark.tag) for mark in rater.findall("cycles/*"))
    cycles = [
        (begin_s, end_s - begin_s, "cycle")
        for (begin_s, tag), (end_s, _) in pairwise(marks)
        if tag == "cyc_start" and end_s > begin_s
    ]
    if marks and marks[-1][1] == "cyc_start":
        warn("The last marked cycle has no end mark, and is left out.")
    return recording | ({"cycles": _events(cycles, start)} if cycles else {})


def _nsrr(root: Element, options: ReadOptions) -> Recording:
    stages, events, start = [], [], None
    for event in root.iter("scoredevent"):
        label, _, code = _text(event, "eventconcept").partition("|")
        if label.casefold() == "recording start time":
            # The date before the time is a placeholder.
            start = _start(_text(event, "clocktime").rpartition(" ")[2].replace(".", ":"), options)
        elif _text(event, "eventtype").casefold().startswith("stage"):
            stages.append(
                (*_span(event), label if stage_code(label) is not None else code or label)
            )
        else:
            events.append((*_span(event), label))
    recording = _stages(stages, start, _RK, _epoch_length(root, options), options)
    return recording | ({"events": _events(events, start)} if events else {})


def _profusion(root: Element, options: ReadOptions) -> Recording:
    recording = {}
    stages = [_text(stage, ".") for stage in root.iter("sleepstage")]
    if stages and options.wants("stages"):
        coding: Coding = (
            _RK if isinstance(options.coding, str | None) else _RK | dict(options.coding)
        )
        coding = "aasm" if options.coding == "aasm" and "5" not in stages else coding
        epoch_s = _epoch_length(root, options) or 30
        recording = as_column(Hypnogram(stages, epoch_s=epoch_s, coding=coding))
    events = [(*_span(event), _text(event, "name")) for event in root.iter("scoredevent")]
    return recording | ({"events": _events(events, None)} if events else {})


def _stages(
    rows: list[_Row],
    start: pd.Timestamp | None,
    coding: Coding,
    epoch_s: float | None,
    options: ReadOptions,
) -> Recording:
    if not rows or not options.wants("stages"):
        return {}
    spans = _events(rows, start)
    codes = encode(spans.label, coding)
    return as_column(from_intervals(spans.onset_s, spans.duration_s, codes, start, epoch_s))


def _events(rows: list[_Row], start: pd.Timestamp | None) -> Events:
    onsets, durations, labels = zip(*sorted(rows), strict=True) if rows else ((), (), ())
    return Events(onsets, durations, labels, start=start)


def _span(event: Element) -> tuple[float, float]:
    return _number(event, "start"), _number(event, "duration")


def _epoch_length(root: Element, options: ReadOptions) -> float | None:
    if not _text(root, "epochlength"):
        return options.epoch_s
    if not _number(root, "epochlength") > 0:
        raise DataError("The XML's <EpochLength> is not above 0. Correct it.")
    return _number(root, "epochlength")


def _start(text: str, options: ReadOptions) -> pd.Timestamp | None:
    try:
        return in_zone(as_start(text or None), options.timezone)
    except ParameterError:
        raise DataError(f"The start time {text!r:.40} cannot be read. Correct it.") from None


def _text(element: Element, path: str) -> str:
    return " ".join((element.findtext(path) or "").split())


def _number(element: Element, path: str) -> float:
    text = _text(element, path)
    try:
        if np.isfinite(value := float(text.replace(",", "."))):
            return value
    except ValueError:
        pass
    raise DataError(f"A <{element.tag}> has {text!r:.40} for {path!r}, not a number. Correct it.")


FORMAT = Format(
    name="Wonambi, NSRR and Profusion XML",
    gives=("hypnogram", "events", "cycles"),
    notes="Several raters need `rater`",
    tested_on_real_output=False,
    evidence=Evidence.SHAPE,
    recognises=lambda file: file.xml_root is not None,
    read=read_xml,
)
