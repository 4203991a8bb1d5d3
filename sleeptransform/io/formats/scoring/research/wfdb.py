"""A WFDB annotation file as ``rdann`` lists it."""

import re
from dataclasses import replace

import numpy as np

from sleeptransform.errors import DataError, list_some, warn
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.generic.table_stages import stage_codes
from sleeptransform.io.formats.scoring.core.annotations import annotated, scored
from sleeptransform.io.formats.scoring.core.epoch_grid import Stages
from sleeptransform.io.formats.scoring.core.legend import RK, with_usual_coding
from sleeptransform.io.options import ReadOptions, Recording, Unrecognised
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.timeline import Timeline, checked, read_timeline
from sleeptransform.recordings import Events

_ROW = re.compile(
    r"""
    \s*(?:\[(?P<clock>[^\]]{8,30})\]              # [23:07:00.000 14/02/1989]
    |(?P<elapsed>(?:\d{1,4}:){1,2}\d\d\.\d+))     # or 1:30.000
    \s+\d+\s+\S{1,8}                              # sample and type
    \s+-?\d+\s+\d+\s+-?\d+                        # subtype, channel and number
    (?:\s+(?P<aux>\S.*?))?\s*                     # the text that holds the stage
    """,
    re.VERBOSE,
)
_WITH_DURATION = re.compile(r"(\S+) (\d+(?:\.\d+)?)(?: .*)?")


def read_listing(file: File) -> Recording:
    """A stage and its epoch's event codes on each row, or a label and its duration."""
    rows = _rows_with_text(file)
    timeline, notes = _times(rows, file.options), [found["aux"] for found in rows.values()]
    if all(spans := [_WITH_DURATION.fullmatch(note) for note in notes]):
        labels, lengths = zip(*(each.groups() for each in spans if each), strict=True)
        listed = Events(timeline.seconds, list(map(float, lengths)), labels, start=timeline.start)
        return annotated(listed, file.options)
    words = [note.split() for note in notes]
    if codes := list(dict.fromkeys(code for each in words for code in each[1:])):
        warn(
            f"The event codes {list_some(codes):.200} have only an epoch, no time, and are not "
            "read.",
            kind="event_codes_without_time",
        )
    options = with_usual_coding(file.options, RK)
    stages = stage_codes(Column("Aux", [each[0] for each in words], list(rows)), options)
    # The first annotation cannot be at sample 0, and stands one sample late.
    onset_s = np.round(timeline.seconds, 1)
    return scored(Stages(onset_s, np.zeros(stages.size), stages, timeline.start), None, options)


def _rows_with_text(file: File) -> dict[int, re.Match[str]]:
    """By line number. Text that begins with # is a comment."""
    rows = {}
    for at, line in enumerate(file.text.split("\n"), 1):
        if found := _ROW.fullmatch(line[:500]):
            rows[at] = found
        elif rows and line.strip():
            raise DataError(f"Line {at} is no row of rdann's listing. List the annotations again.")
    rows = {at: row for at, row in rows.items() if row["aux"] and not row["aux"].startswith("#")}
    if not rows:
        raise Unrecognised("The annotations have no text, so no stages. List the stage annotator.")
    return rows


def _times(rows: dict[int, re.Match[str]], options: ReadOptions) -> Timeline:
    if all(found["clock"] for found in rows.values()):
        clock = Column("Time", [found["clock"].strip() for found in rows.values()], list(rows))
        return read_timeline(clock, None, replace(options, date_order="dmy"))
    if not all(found["elapsed"] for found in rows.values()):
        raise DataError("Some rows give clock times and others elapsed ones. List them again.")
    parts = (reversed(found["elapsed"].split(":")) for found in rows.values())
    seconds = [sum(float(part) * 60**at for at, part in enumerate(each)) for each in parts]
    return checked(Timeline(None, np.array(seconds), list(rows)))


FORMAT = Format(
    name="WFDB annotation listing",
    gives=("hypnogram",),
    notes="As `rdann` prints it. Event codes without a time of their own are not read",
    tested_on_real_output=True,
    evidence=Evidence.TITLE,
    recognises=lambda file: any(map(_ROW.fullmatch, file.head_text[:1000].split("\n")[:4])),
    read=read_listing,
)
