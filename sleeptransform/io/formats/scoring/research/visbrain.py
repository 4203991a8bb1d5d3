"""Visbrain's hypnograms: a row a bout, or a row a sample with a description beside it."""

import re
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from sleeptransform.errors import DataError
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.generic.any_table import read_any_table
from sleeptransform.io.formats.generic.table_stages import stage_codes
from sleeptransform.io.formats.scoring.core.annotations import scored
from sleeptransform.io.formats.scoring.core.epoch_grid import Stages
from sleeptransform.io.formats.scoring.core.legend import described_stage, with_own_coding
from sleeptransform.io.options import NotARecording, Recording
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.table import Table

_DESCRIPTION = "_description.txt"
_ENTRY = re.compile(r"(.+?)[\s,;]+(-?\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)")


def _lists_bouts(file: File) -> bool:
    return any(line.casefold().startswith("*duration_sec") for line in file.top.notes(10))


def _description(file: File) -> File | None:
    name = PurePath(file.name)
    return file.neighbour(name.stem + _DESCRIPTION) if name.suffix in (".txt", ".csv") else None


def _is_description(file: File) -> bool:
    return file.name.endswith(_DESCRIPTION) and file.top.note("time") is not None


def read_visbrain(file: File) -> Recording:
    if _lists_bouts(file):
        return _read_bouts(file)
    if (description := _description(file)) is None:
        raise NotARecording("This only describes a Visbrain hypnogram. Read the file beside it.")
    lines = filter(None, map(_ENTRY.match, description.top.notes()))
    entries = {found[1]: found[2] for found in lines}
    step_s = float(entries.pop("time", "0").replace(",", "."))
    legend = {code: stage for name, code in entries.items() if (stage := described_stage(name))}
    options = with_own_coding(file.options, legend, description.name) if legend else file.options
    options = replace(options, epoch_s=step_s if step_s > 0 else options.epoch_s)
    return read_any_table(Table.found_in(file.sheet, options))


def _lines_under_notes(file: File) -> dict[int, str]:
    """The lines after the first note, by their numbers. A note begins with *."""
    lines = {at: " ".join(filter(None, row)) for at, row in enumerate(file.sheet.rows, 1)}
    first = next((at for at, line in lines.items() if line.startswith("*")), 0)
    return {at: line for at, line in lines.items() if at > first and line and line[0] != "*"}


def _read_bouts(file: File) -> Recording:
    """Each line has a stage, and the second at which it ends."""
    bouts = {}
    for at, line in _lines_under_notes(file).items():
        found = _ENTRY.fullmatch(line)
        if found and found[1] != "Stage":
            bouts[at] = found
        elif not line.startswith("Stage"):
            raise DataError(f"Line {at} is no stage with the second at which it ends. Correct it.")
    if not bouts:
        raise DataError("The hypnogram has no stages. Export it again.")
    stage, end = (
        Column(name, [each[group] for each in bouts.values()], list(bouts))
        for group, name in ((1, "stage"), (2, "end"))
    )
    end_s = np.array([float(cell.replace(",", ".")) for cell in end.cells])
    duration_s = np.diff(end_s, prepend=0)
    if not (is_sound := np.isfinite(end_s) & (duration_s >= 0)).all():
        raise end.fault(np.argmin(is_sound), "is before the end above it. Correct it.")
    kept = duration_s > 0
    stages = Stages(
        (end_s - duration_s)[kept], duration_s[kept], stage_codes(stage, file.options)[kept]
    )
    return scored(stages, None, file.options)


FORMAT = Format(
    name="Visbrain hypnogram",
    gives=("hypnogram",),
    notes="Bouts with their ends, or samples with their `_description.txt`",
    tested_on_real_output=True,
    evidence=Evidence.TITLE,
    recognises=lambda file: (
        bool(file.top.rows)
        and (_lists_bouts(file) or _is_description(file) or _description(file) is not None)
    ),
    read=read_visbrain,
)
