"""A column of stage codes under comments that explain it, as YASA's examples have."""

import re
from dataclasses import replace

from sleeptransform.io.formats.any_table import read_any_table
from sleeptransform.io.formats.file import File
from sleeptransform.io.formats.format import Evidence, Format
from sleeptransform.io.formats.scoring.legend import described_stage, with_own_coding
from sleeptransform.io.options import Recording
from sleeptransform.io.text.header import Table

_CODE = re.compile(r"(?<![\w.])(-?\d)\s*[:=]\s*(.+?)(?=[,;]?\s+-?\d\s*[:=]|[,;]|$)")
_EPOCH = re.compile(r"(?i)\b(?:1|one) value per (\d+(?:\.\d+)?)?[ -]?(?:s|secs?|seconds?)\b")


def _comments(file: File) -> list[str]:
    return [line for line in file.top.notes(10) if line.startswith("#")]


def _legend(file: File) -> dict[str, str]:
    pairs = (pair for line in _comments(file) for pair in _CODE.findall(line))
    return {code: stage for code, text in pairs if (stage := described_stage(text))}


def _epoch_s(file: File) -> float | None:
    found = next(filter(None, map(_EPOCH.search, _comments(file))), None)
    return float(found[1] or 1) if found else None


def read_commented(file: File) -> Recording:
    """The codes, by the comments' legend and epoch length."""
    options = replace(file.options, epoch_s=_epoch_s(file) or file.options.epoch_s)
    if legend := _legend(file):
        options = with_own_coding(options, legend, "the file's comments")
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
