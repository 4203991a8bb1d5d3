"""ELAN's .hyp, which Visbrain writes too."""

from dataclasses import replace

from sleeptransform.errors import DataError, warn
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.generic.any_table import read_any_table
from sleeptransform.io.formats.scoring.core.legend import RK, with_usual_coding
from sleeptransform.io.options import Recording
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.table import Table

_CODES = {**RK, -1: "?", -2: "?"}


def read_elan(file: File) -> Recording:
    """A code for each ``time_base`` seconds, under four lines of header."""
    sheet = file.sheet
    head = enumerate(sheet.rows[:20])
    first = next((at + 1 for at, row in head if row and row[0].casefold() == "epoch_list"), None)
    epoch_s, n_epochs = (_number(file, name) for name in ("time_base", "epoch_nb"))
    if first is None or not epoch_s > 0:
        raise DataError("The .hyp needs a time_base above 0 and an epoch_list. Export it again.")
    table = Table(
        sheet, None, first, replace(with_usual_coding(file.options, _CODES), epoch_s=epoch_s)
    )
    if len(table.names) != 1:
        raise DataError("The .hyp must have one stage on each line. Export it again.")
    if len(table.rows) < n_epochs:
        warn(
            f"The header counts {n_epochs:.0f} epochs, and only {len(table.rows)} follow.",
            kind="fewer_epochs_than_stated",
        )
    table.names = ["stage"]
    return read_any_table(table)


def _number(file: File, name: str) -> float:
    text = (file.top.note(name) or "").replace(" ", ".")  # A decimal comma has split the cell.
    return float(Column(name, [text], [1], decimal=".").numbers()[0])


FORMAT = Format(
    name="ELAN or Visbrain .hyp",
    gives=("hypnogram",),
    notes="`time_base` is the epoch length; 5 is REM",
    tested_on_real_output=True,
    evidence=Evidence.TITLE,
    suffixes=(".hyp",),
    recognises=lambda file: any(line.startswith("time_base") for line in file.top.notes(5)),
    read=read_elan,
)
