"""Noxturnal's export of scored events, in any language."""

from sleeptransform.errors import DataError
from sleeptransform.io import vocabulary as names
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import Evidence, Format
from sleeptransform.io.formats.generic.any_table import read_any_table
from sleeptransform.io.options import Recording
from sleeptransform.io.text.dates import looks_like_time
from sleeptransform.io.text.numbers import Column
from sleeptransform.io.text.table import Table
from sleeptransform.recordings.event_labels import event_kind
from sleeptransform.recordings.stages import stage_code


def _units_row(file: File) -> int | None:
    """The row under the header, which has ``[]`` for every column without a unit."""
    if file.head_text and "[]" not in file.head_text[:4000]:
        return None
    for at, row in enumerate(file.top.rows[1:6], 1):
        if row.count("[]") > 1 and not any(map(looks_like_time, row)):
            return at
    return None


def read_noxturnal(file: File) -> Recording:
    """Stages and events in one list. Columns whose names are not known go by their content."""
    at = _units_row(file) or 1
    header, units = file.sheet.rows[at - 1], file.sheet.rows[at]
    units = [unit if unit.startswith("[") else "" for unit in [*units, *[""] * len(header)]]
    named = [
        f"{name} {unit}".replace("[]", "").strip()
        for name, unit in zip(header, units, strict=False)
    ]
    table = Table(file.sheet, named, at + 1, file.options)
    if not table.rows:
        raise DataError("The export lists no stages or events. Export the scoring again.")
    if not file.options.columns:
        _name_by_content(table)
    if table.find(names.LABEL) and not table.find((*names.CLOCK, *names.ELAPSED)):
        raise DataError("The export has no start times. Export it again with that column.")
    return read_any_table(table)


def _variety(column: Column) -> tuple[bool, bool, int]:
    labels = column.distinct()[0]
    has_stages = any(stage_code(label) is not None for label in labels)
    return any(map(event_kind, labels)), has_stages, len(labels)


def _name_by_content(table: Table) -> None:
    columns = dict(enumerate(table.columns()))
    clocks = [at for at, each in columns.items() if looks_like_time(each.cells[0])]
    words = [at for at, each in columns.items() if at not in clocks and not each.is_numeric()]
    # Beside the event there may be its epoch's stage and position, which vary less.
    words.sort(key=lambda at: _variety(columns[at]), reverse=True)
    lengths = [at for at, name in enumerate(table.names) if names.unit_in_brackets(name) == "s"]
    for keys, positions, role in (
        (names.CLOCK, clocks[:1], "start"),
        (names.END, clocks[1:2], "end"),
        (names.DURATION, lengths[:1] if len(clocks) < 2 else [], "duration"),
        (names.LABEL, words[:1], "event"),
    ):
        if (
            positions
            and table.find(keys) is None
            and not names.signal_name(table.names[positions[0]])
        ):
            table.names[positions[0]] = role


FORMAT = Format(
    name="Noxturnal event export",
    gives=("hypnogram", "events"),
    tested_on_real_output=True,
    evidence=Evidence.SHAPE,
    recognises=lambda file: _units_row(file) is not None,
    read=read_noxturnal,
)
