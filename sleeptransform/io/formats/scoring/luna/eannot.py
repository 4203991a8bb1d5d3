"""Luna's .eannot files: a stage on each line."""

import numpy as np

from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.generic.any_table import read_any_table
from sleeptransform.io.formats.scoring.core.annotations import scored
from sleeptransform.io.formats.scoring.core.epoch_grid import Stages
from sleeptransform.io.formats.scoring.luna.annot import LIT, lit_marks
from sleeptransform.io.options import Recording
from sleeptransform.io.text.table import Table
from sleeptransform.recordings import Events
from sleeptransform.recordings.stages import N2, coding_table, encode, is_stage, stage_code


def _is_eannot(file: File) -> bool:
    """Under another name, ``L`` may be light sleep, but not beside N2."""
    is_named = file.name.casefold().endswith(".eannot")
    if not (is_named or f"\n{LIT}\n" in f"\n{file.head_text}\n".replace("\r", "\n")):
        return False
    if not file.top.rows or any(any(row[1:]) for row in file.top.rows[:20]):
        return False
    return is_named or N2 in map(stage_code, set(file.head_text.split()))


def read_eannot(file: File) -> Recording:
    """The stages, with the lights set by the epochs that are ``L``."""
    options = file.options
    table = Table.found_in(file.sheet, options)
    column = table.column(0) if table.rows else None
    labels, places = column.distinct() if column else ([], np.empty(0, dtype=np.intp))
    if column is None or LIT not in labels or is_stage(LIT, coding_table(options.coding)):
        return read_any_table(table)
    codes = encode(
        ["" if label == LIT else label for label in labels],
        options.coding,
        place=lambda at: f"line {column.lines[int(np.argmax(places == at))]}",
    )
    epoch_s = options.epoch_s or 30
    duration_s = np.full(places.size, epoch_s, dtype=np.float64)
    onset_s = np.cumsum(duration_s) - duration_s
    marks = lit_marks(onset_s, duration_s, places == labels.index(LIT), places >= 0)
    lights = Events([at_s for at_s, _ in marks], 0, [label for _, label in marks])
    return scored(Stages(onset_s, duration_s, codes[places]), lights, options, epoch_s=epoch_s)


FORMAT = Format(
    name="Luna .eannot",
    gives=("hypnogram",),
    notes="`L` is time with the lights on",
    tested_on_real_output=False,
    evidence=Evidence.SHAPE,
    suffixes=(".eannot",),
    recognises=_is_eannot,
    read=read_eannot,
)
