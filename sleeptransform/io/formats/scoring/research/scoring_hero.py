"""ScoringHero's JSON: a list of epochs, and a list of events."""

import re
from typing import Any

from sleeptransform.errors import DataError
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.core.json_tree import json_tree
from sleeptransform.io.formats.scoring.core.annotations import scored
from sleeptransform.io.formats.scoring.core.legend import with_usual_coding
from sleeptransform.io.formats.scoring.core.xml_tree import Row, events_of, stages_of
from sleeptransform.io.options import Recording

_FIRST_EPOCH = re.compile(r'\s*\[\s*\[\s*\{(?=[^{}]*"stage")(?=[^{}]*"start")(?=[^{}]*"end")')


def read_scoring_hero(file: File) -> Recording:
    """Stages by their names, since the digits beside them are only heights in a plot."""
    options = with_usual_coding(file.options, {"Inconclusive": "?"})
    epochs, *others = json_tree(file)
    stages = stages_of(_rows(epochs, "stage"), None, options.coding, options)
    return scored(stages, events_of(_rows(others[0], "event") if others else [], None), options)


def _rows(entries: Any, label: str) -> list[Row]:
    try:
        spans = [(float(each["start"]), float(each["end"]), each[label]) for each in entries]
    except (KeyError, TypeError, ValueError, OverflowError):
        raise DataError(f"An entry lacks its start, end or {label}. Save the file again.") from None
    return [(begin_s, end_s - begin_s, str(text or "")) for begin_s, end_s, text in spans]


FORMAT = Format(
    name="ScoringHero JSON",
    gives=("hypnogram", "events"),
    tested_on_real_output=False,
    evidence=Evidence.TITLE,
    recognises=lambda file: bool(_FIRST_EPOCH.match(file.head_text)),
    read=read_scoring_hero,
)
