"""What the lines above a column of stages say of its epochs and its start."""

import re
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from sleeptransform.errors import DataError, warn
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.table import Table
from sleeptransform.io.text.timeline import read_timeline
from sleeptransform.messages import argument

_SECONDS = r"(?:s|secs?|seconds?|sek|sekunden|secondes)"
_LENGTH = r"(\d{1,3}(?:[.,]\d+)?)"
_EPOCH = re.compile(
    rf"""
    \bepoch(?:en)? [ _]? (?:length|duration|size|l[aä]e?nge|dauer) [ _]?
        (?:[(\[]? {_SECONDS} [)\]]?)? [ :=]+ {_LENGTH} [ ]? (?:{_SECONDS}\b|$)  # Epoch length: 20
    | \bepochs? (?:[ ]of[ ] | [ :=]+) {_LENGTH} [ ]? {_SECONDS}\b               # EPOCH=5.0s
    | (?<![\w.]) {_LENGTH} [ -]? {_SECONDS} [ -] epochs?\b                      # 20-s epochs
    | \b(?:1|one) [ ]value[ ]per[ ] {_LENGTH}? [ -]? {_SECONDS}\b               # 1 value per sec
    """,
    re.IGNORECASE | re.VERBOSE,
)
_START = re.compile(r"(?i)[# ]*(?:recording )?start(?:[ _]?time)? ?[:=] ?(.*\d:\d\d.*)")
_MOST_NOTES = 30


def _notes(table: Table) -> list[str]:
    n_above = table.lines[0] - table.sheet.first_line - table.has_header if table.rows else 0
    rows = table.sheet.rows[: min(n_above, _MOST_NOTES)] if n_above > 0 else ()
    return [" ".join(filter(None, row))[:500] for row in rows]


def with_stated_epoch(table: Table) -> ReadOptions:
    """The table's options, with the epoch length of a note such as "Epoch length: 20 s"."""
    options = table.options
    found = next(filter(None, map(_EPOCH.search, _notes(table))), None)
    if found is None:
        return options
    length = next(filter(None, found.groups()), "1")
    epoch_s = float(length.replace(",", "."))
    if epoch_s and options.epoch_s not in (None, epoch_s):
        warn(
            f"The file says that its epochs last {epoch_s:g} s, so "
            + argument("epoch_s", options.epoch_s)
            + " is not used.",
            kind="epoch_stated_in_file",
        )
    return replace(options, epoch_s=epoch_s) if epoch_s else options


def stated_start(table: Table) -> pd.Timestamp | None:
    """The time in a note such as "Start: 23:00:00", if it can be read without doubt."""
    if found := next(filter(None, map(_START.fullmatch, _notes(table))), None):
        with suppress(DataError):
            return read_timeline(Column("start", [found[1]], [1]), None, table.options).start
    return None
