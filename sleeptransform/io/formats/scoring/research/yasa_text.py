"""A column of stage codes under comments that explain it, as YASA's examples have."""

import re

from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.generic.any_table import read_any_table
from sleeptransform.io.formats.scoring.core.legend import (
    described_stage,
    legend_in,
    with_own_coding,
)
from sleeptransform.io.options import Recording
from sleeptransform.io.text.table import Table


def _comments(file: File) -> list[str]:
    return [line for line in file.top.notes(10) if line.startswith("#")]


def _legend(file: File) -> dict[str, str]:
    pairs = (pair for line in _comments(file) for pair in legend_in(line).items())
    return {code: stage for code, text in pairs if (stage := described_stage(text))}


def read_commented(file: File) -> Recording:
    """The codes, by the comments' legend."""
    options = with_own_coding(file.options, _legend(file), "the file's comments")
    rows = enumerate(file.sheet.rows[:20])
    first, row = next(((at, r) for at, r in rows if any(r) and r[0][:1] != "#"), (0, ["0"]))
    if re.match(r"-?\d", row[0]):
        return read_any_table(Table(file.sheet, None, first, options))
    return read_any_table(Table.found_in(file.sheet, options))


FORMAT = Format(
    name="YASA text",
    gives=("hypnogram",),
    notes="Comments such as `# 0: Wake, 1: N1` give the coding, and the epoch length",
    tested_on_real_output=True,
    evidence=Evidence.SHAPE,
    recognises=lambda file: len(_legend(file)) > 1,
    read=read_commented,
)
