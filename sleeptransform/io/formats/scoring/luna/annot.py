"""Luna's .annot files, and what its classes mean."""

import re
from collections.abc import Sequence
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from sleeptransform.errors import DataError, list_some, warn
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.scoring.core.annotations import annotated
from sleeptransform.io.formats.scoring.core.marks import LIGHTS_OFF, LIGHTS_ON
from sleeptransform.io.formats.scoring.luna.times import OPEN, intervals
from sleeptransform.io.options import ReadOptions, Recording
from sleeptransform.io.text.dates import parse_stamps
from sleeptransform.io.text.splitting import HEAD_ROWS, Sheet
from sleeptransform.io.text.table import Table
from sleeptransform.io.vocabulary import key_of
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings import Events
from sleeptransform.recordings.clock import UNDATED, shifted
from sleeptransform.recordings.event_labels import event_kind, is_respiratory
from sleeptransform.recordings.stages import coding_table, is_stage

LIT = "L"
_LAYOUTS = {
    3: ["class", "start", "stop"],
    4: ["class", "instance", "start", "stop"],
    **dict.fromkeys((5, 6), ["class", "instance", "channel", "start", "stop", "meta"]),  # noqa: RUF024
}
_TIME = re.compile(
    r"""
    (0?\+|e:|d)?              # elapsed time, an epoch or a day
    \d[\d.,:/ -]*             # seconds, a clock time or a date
    (?:[a-z]{3}[\d.:/ -]+)?   # the rest of a date that names its month
    (?:[ap]m)?
    """,
    re.IGNORECASE | re.VERBOSE,
)
_SECONDS = re.compile(r"[\d.,]*\d")
_ABOUT_THE_FILE = ("start_hms", "duration_hms", "duration_sec", "epoch_sec")


def read_luna(file: File) -> Recording:
    """Classes with a start and a stop in seconds, clock time, elapsed time or epochs."""
    options, layout = file.options, _layout(file.sheet, file.name)
    table = Table(file.sheet, *layout, options) if layout else None
    label, instance, start, stop = (
        table.named(name) if table else None for name in ("class", "instance", "start", "stop")
    )
    if label is None or start is None or stop is None:
        raise DataError("The Luna file lacks a class, a start or a stop. Export it again.")
    clock = None
    if instance is not None and (is_start := label.map("start_hms".__eq__, bool)).any():
        time_s = parse_stamps(instance.select(is_start), None).time_s[0]
        clock = None if np.isnan(time_s) else shifted(UNDATED, time_s)
    listed = ~label.map(_ABOUT_THE_FILE.__contains__, bool)
    timed = listed & ~start.missing()
    if not timed.any():
        raise DataError("The Luna file has no annotation with a time. Export it again.")
    if untimed := label.select(listed & ~timed).distinct()[0]:
        warn(
            f"Some annotations have no start and are left out: {list_some(untimed, 5):.200}.",
            kind="annotations_without_start",
        )
    timeline, duration_s = intervals(start.select(timed), stop.select(timed), clock, options)
    labels = map(class_label, label.select(timed).cells, (instance or label).select(timed).cells)
    annotations = Events(timeline.seconds, duration_s, labels, start=timeline.start)
    return from_classes(annotations, options, from_first_stage=timeline.start != clock)


def class_label(name: str, instance: str) -> str:
    """A class, or its instance where only that says which stage or event it is."""
    if name.casefold() == "sleepstage" and instance not in OPEN:
        return instance
    is_understood = event_kind(name) or is_respiratory(name)
    return instance if event_kind(instance) and not is_understood else name


def from_classes(
    annotations: Events, options: ReadOptions, *, from_first_stage: bool = False
) -> Recording:
    """As for any annotations, but ``L`` is an unscored epoch with the lights on."""
    table = coding_table(options.coding)
    if LIT in annotations.distinct_labels and not is_stage(LIT, table):
        onset_s, duration_s = annotations.onset_s, annotations.duration_s
        is_lit = annotations.map_labels(LIT.__eq__)
        staged = annotations.map_labels(lambda label: is_stage(label, table)) & (duration_s > 0)
        marks = lit_marks(onset_s, duration_s, is_lit, staged)
        labels = annotations.relabel(lambda label: "Stage ?" if label == LIT else label).label
        annotations = Events(
            [*onset_s, *(at_s for at_s, _ in marks)],
            np.pad(duration_s, (0, len(marks))),
            [*labels.tolist(), *(label for _, label in marks)],
            start=annotations.start,
        )
    return annotated(annotations, options, from_first_stage=from_first_stage)


def lit_marks(
    onset_s: Floats, duration_s: Floats, is_lit: NDArray[np.bool_], staged: NDArray[np.bool_]
) -> list[tuple[float, str]]:
    """Lights go off at the end of the ``L`` before the stages, and on at the ``L`` after them."""
    dark, end_s = staged & ~is_lit, onset_s + duration_s
    if not dark.any():
        return []
    before = end_s[is_lit & (onset_s <= onset_s[dark].min())]
    after = onset_s[is_lit & (end_s >= end_s[dark].max())]
    marks = []
    if before.size:
        marks.append((before.max(), LIGHTS_OFF))
    if after.size:
        marks.append((after.min(), LIGHTS_ON))
    return marks


def _layout(sheet: Sheet, name: str) -> tuple[list[str], int] | None:
    """The names of the columns, and the first row under them. None if the file is not Luna's."""
    for at, row in sheet.head_rows_with("class"):
        if _is_header(row):
            return list(row), at + 1
    rows = enumerate(islice(sheet.rows, HEAD_ROWS))
    first = next((at for at, row in rows if any(row) and not row[0].startswith("#")), None)
    if first is None:
        return None
    cells = [cell for cell in sheet.rows[first] if cell]
    if not _is_annotation(cells):
        return None
    is_named = name.casefold().endswith(".annot")
    if len(cells) == 3 and not is_named and _may_be_any_table(list(filter(any, sheet.rows.head))):
        return None
    return _LAYOUTS[len(cells)], first


def _is_header(row: Sequence[str]) -> bool:
    """As in ``# class  instance  channel  start  stop  meta``."""
    return row[0].strip("# ").casefold() == "class" and {"start", "stop"} <= set(map(key_of, row))


def _is_annotation(cells: Sequence[str]) -> bool:
    """As in ``N2  .  .  22:10:00  +30  .``: a class first, and times where Luna has them."""
    layout = _LAYOUTS.get(len(cells))
    if layout is None or not (cells[0][0].isalpha() or cells[0] == "?"):
        return False
    start, stop = cells[layout.index("start")], cells[layout.index("stop")]
    is_timed = _TIME.fullmatch(start) and (_TIME.fullmatch(stop) or stop in OPEN)
    return bool(is_timed) or cells[0] == "start_hms"


def _has_a_title(rows: Sequence[Sequence[str]]) -> bool:
    """``com.maker.sleep,6313004,3`` looks like an annotation, but a header follows it."""
    body = [row for row in rows if not row[0].startswith("#")]
    has_header = len(body) > 1 and all(cell[:1].isalpha() for cell in body[1][1:3])
    return has_header or any(len(row) > max(_LAYOUTS) for row in rows)


def _may_be_any_table(rows: Sequence[Sequence[str]]) -> bool:
    """``N2  600  30`` may be a stage, an onset and a duration. Only Luna has the class ``L``."""
    if _has_a_title(rows):
        return True
    if not all(_SECONDS.fullmatch(cell) for row in rows for cell in row[1:3]):
        return False
    whole_s = [[int(re.split("[.,]", cell)[0] or 0) for cell in row[1:3]] for row in rows]
    stops_before_start = any(pair != sorted(pair) for pair in whole_s)
    return stops_before_start or not any(row[0] == LIT for row in rows)


FORMAT = Format(
    name="Luna .annot",
    gives=("hypnogram", "events"),
    notes="`L` is time with the lights on. Dates that leave it open are day first",
    tested_on_real_output=True,
    evidence=Evidence.SHAPE,
    suffixes=(".annot",),
    recognises=lambda file: _layout(file.top, file.name) is not None,
    read=read_luna,
)
