"""Wonambi's XML annotations."""

from itertools import pairwise
from xml.etree.ElementTree import Element

from sleeptransform.errors import DataError, warn
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.scoring.core.annotations import scored, with_breathing_scored
from sleeptransform.io.formats.scoring.core.xml_tree import (
    Row,
    events_of,
    number_at,
    stages_of,
    start_of,
    text_at,
    xml_tree,
)
from sleeptransform.io.options import Recording
from sleeptransform.messages import argument
from sleeptransform.recordings.event_labels import lights_mark, scores_breathing


def read_wonambi(file: File) -> Recording:
    """One rater's stages, events, bookmarks for the lights and marked cycles."""
    root, options = xml_tree(file), file.options
    rater = _rater(root, options.rater)
    start = start_of(text_at(root, "dataset/start_time"), options)
    epochs = [_interval(epoch, text_at(epoch, "stage")) for epoch in rater.iter("epoch")]
    kinds = rater.findall("events/event_type")
    events = [
        _interval(each, kind.get("type", "")) for kind in kinds for each in kind.iter("event")
    ]
    bookmarks = [(each, text_at(each, "bookmark_name")) for each in rater.iter("bookmark")]
    lights = [_interval(each, name) for each, name in bookmarks if lights_mark(name)]
    stages = stages_of(epochs, start, options.coding, options)
    recording = scored(stages, events_of(events + lights, start), options)
    # A type without events was looked for and not found, which only matters for breathing.
    if kinds and scores_breathing(kind.get("type", "") for kind in kinds):
        recording = with_breathing_scored({"events": events_of([], start)} | recording)
    cycles = _cycles(rater)
    return recording | ({"cycles": events_of(cycles, start)} if cycles else {})


def _rater(root: Element, wanted: str | None) -> Element:
    raters = {rater.get("name", ""): rater for rater in root.iter("rater")}
    if not raters:
        raise DataError("This XML has no Wonambi rater. Score it there first.")
    chosen = wanted if wanted is not None or len(raters) > 1 else next(iter(raters))
    if chosen not in raters:
        cause = "several raters" if chosen is None else f"no rater {chosen!r}"
        raise DataError(
            f"The file has {cause}. Choose one of {list(raters)} with " + argument("rater") + ".",
            kind="rater_needed",
        )
    return raters[chosen]


def _interval(element: Element, label: str) -> Row:
    begin_s, end_s = (number_at(element, f"{element.tag}_{edge}") for edge in ("start", "end"))
    return begin_s, end_s - begin_s, label


def _cycles(rater: Element) -> list[Row]:
    """A cycle runs from its start to the next mark of either kind."""
    marks = sorted((number_at(mark, "."), mark.tag) for mark in rater.findall("cycles/*"))
    if marks and marks[-1][1] == "cyc_start":
        warn("The last marked cycle has no end mark, and is left out.", kind="cycle_without_end")
    return [
        (begin_s, end_s - begin_s, "cycle")
        for (begin_s, tag), (end_s, _) in pairwise(marks)
        if tag == "cyc_start" and end_s > begin_s
    ]


FORMAT = Format(
    name="Wonambi XML",
    gives=("hypnogram", "events", "cycles"),
    notes="Several raters need `rater`",
    tested_on_real_output=True,
    # Luna's root has the same name, and Luna is known by more.
    evidence=Evidence.TITLE,
    recognises=lambda file: file.xml_root == "annotations",
    read=read_wonambi,
)
