"""A study's tables, from frames, text files and the sheets of workbooks."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from sleeptransform.errors import DataError, ParameterError, about
from sleeptransform.frames import only_counts_rows, recording_columns
from sleeptransform.io.cohort.clinical_table import read_table, sheets_of, table_of
from sleeptransform.io.cohort.grouping import stem_of
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.read import as_path
from sleeptransform.io.tables.keys import is_id_name, person_columns
from sleeptransform.io.text.numbers import NUMBER
from sleeptransform.io.text.splitting import Sheet
from sleeptransform.study.flow import LEFT_OUT, Flow

RECORDING = "recording"
FEATURES = "the feature table"
_TITLE_ROWS = 10


@dataclass
class Part:
    """One table. ``person`` and ``visit`` are each row's own, as written, once they are known."""

    where: str
    frame: pd.DataFrame
    titles: Sequence[str] = ()  # The sheet's and the file's names, which may be a visit's.
    file: str = ""
    is_features: bool = False
    key: Any = None
    person: pd.Series | None = None
    visit: pd.Series | None = None
    wide: dict[Any, tuple[str, str]] = field(default_factory=dict)  # Column: measure and visit.


def feature_parts(features: Any, subject: Sequence[str], options: ReadOptions) -> list[Part]:
    """The feature table with its ids in ``recording``; rows without a person are a second part."""
    if isinstance(features, str | PathLike):
        shared = {name: getattr(options, name) for name in ("date_order", "decimal", "encoding")}
        features = read_table(features, text=tuple(subject), **shared)
    if not isinstance(features, pd.DataFrame) or not len(features):
        raise DataError("features must be a table with rows, or its path, as extract writes it.")
    for name in recording_columns(features):
        raise DataError(f"Column {name!r} holds recordings. Pass the table of extract_features.")
    frame = _without_index(features, "id")
    if RECORDING not in frame and "id" not in subject:
        frame = frame.rename(columns={"id": RECORDING})
    people = [name for name in subject if name in frame] or person_columns(frame)
    is_named = frame[people].notna().any(axis=1)
    halves = frame[is_named], frame[~is_named].dropna(axis=1, how="all")
    return [Part(FEATURES, half, is_features=True) for half in halves if len(half)]


def clinical_parts(
    clinical: Any,
    subject: Sequence[str],
    is_visit: Callable[[str], bool],
    options: ReadOptions,
    flow: Flow,
) -> Iterator[Part]:
    """Every table in some paths and frames. A dict gives them names."""
    if isinstance(clinical, str | PathLike | pd.DataFrame | None):
        clinical = [] if clinical is None else [clinical]
    if not isinstance(clinical, Mapping | Sequence):
        raise ParameterError("clinical must be a path or a DataFrame, or a list or dict of them.")
    named = clinical.items() if isinstance(clinical, Mapping) else (("", each) for each in clinical)
    for number, (title, given) in enumerate(named, 1):
        if isinstance(given, pd.DataFrame):
            where = str(title) or f"clinical table {number}"
            file = "the tables" if title else where
            yield Part(where, _without_index(given, "index"), [str(title)], file)
        elif isinstance(given, Mapping):
            yield from clinical_parts(given, subject, is_visit, options, flow)
        else:
            for part in parts_in_file(given, subject, is_visit, options, flow):
                yield replace(part, titles=[str(title), *part.titles])


def file_and_sheet(given: Any) -> tuple[Path, str | None]:
    """The two halves of ``clinic.xlsx#Patients``."""
    file, mark, sheet = str(path := as_path(given)).partition(".xlsx#")
    return (Path(f"{file}.xlsx"), sheet) if mark and not path.exists() else (path, None)


def parts_in_file(
    given: Any,
    subject: Sequence[str],
    is_visit: Callable[[str], bool],
    options: ReadOptions,
    flow: Flow,
    is_text: Callable[[str], bool] = is_id_name,
) -> Iterator[Part]:
    """Each sheet's table. ``is_text`` tells by a column's name whether it stays as written."""
    path, wanted = file_and_sheet(given)
    with about(path):
        sheets = sheets_of(path, replace(options, sheet=wanted))
    for title, sheet in sheets.items():
        is_one_of_several = len(sheets) > 1 or wanted is not None
        where = f"{path.name}, sheet {title}" if is_one_of_several else path.name
        sheet = _with_one_header(sheet, is_visit)
        head = [cell for row in sheet.rows[:_TITLE_ROWS] for cell in row]
        try:
            with about(where):
                frame = table_of(sheet, options, (*subject, *filter(is_text, head)))
                frame = _with_plain_names(frame)
        except DataError as error:
            is_data = any(map(is_id_name, head)) and sum(map(any, sheet.rows)) > 1
            if is_data or len(sheets) == 1:
                raise
            flow.add(LEFT_OUT, where, f"It is no table of people. {error.reason}")
            continue
        yield Part(where, frame, [title, stem_of(path)], path.name)


def _without_index(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    if isinstance(frame.columns, pd.MultiIndex):
        words = ([str(w) for w in each if not str(w).startswith("Unnamed:")] for each in frame)
        frame = frame.set_axis([" ".join(each).strip() for each in words], axis=1)
    frame, index = _with_plain_names(frame), frame.index
    if index.names == [None] and not only_counts_rows(index):
        # Whole numbers beside a column of ids are what is left of a row counter.
        is_counter = pd.api.types.is_integer_dtype(index) and any(map(is_id_name, frame))
        frame = frame if is_counter else frame.rename_axis(name)
    frame = frame.reset_index(drop=set(frame.index.names) <= {None, *frame.columns})
    frame.attrs = {}
    return _with_plain_names(frame)


def _with_plain_names(frame: pd.DataFrame) -> pd.DataFrame:
    """A header that wraps in its cell is named as it reads."""
    frame = frame.rename(columns=lambda name: " ".join(str(name).split()))
    if not frame.columns.is_unique:
        repeated = frame.columns[frame.columns.duplicated()].unique().tolist()
        raise DataError(f"Several columns are named {repeated}. Rename them.")
    return frame


def _with_one_header(sheet: Sheet, is_visit: Callable[[str], bool]) -> Sheet:
    """A header of two rows, visits over measures or measures over visits, written as one."""
    head = sheet.rows[:_TITLE_ROWS]
    with_ids = next((at for at, row in enumerate(head) if any(map(is_id_name, row))), 0)
    for at, rows in enumerate(pairwise(head)):
        if at + 1 < with_ids and not any(map(NUMBER.fullmatch, head[with_ids])):
            continue  # A title.
        top, bottom = ([*row, *[""] * (max(map(len, rows)) - len(row))] for row in rows)
        under_ids = (cell for name, cell in zip(top, bottom, strict=True) if is_id_name(name))
        if any(cell and not is_id_name(cell) for cell in under_ids) and sum(map(bool, top)) > 2:
            break  # The first person's row.
        if names := _as_one_header(top, bottom, is_visit):
            return Sheet([*[[]] * (at + 1), names, *sheet.rows[at + 2 :]], sheet.delimiter)
    return sheet


def _as_one_header(
    top: list[str], bottom: list[str], is_visit: Callable[[str], bool]
) -> list[str] | None:
    if any(NUMBER.fullmatch(cell) and not is_visit(cell) for cell in bottom):
        return None
    spans = [next(filter(None, top[end::-1]), "") for end in range(len(top))]
    cells = list(zip(top, spans, bottom, strict=True))
    repeated = {span for _, span, name in cells if name and bottom.count(name) > 1}
    visits = [(own, span, name) for own, span, name in cells if name and is_visit(name)]
    are_worded = not all(name.isdecimal() for _, _, name in visits)
    if visits[1:] and visits[0][0] and not all(top) and (are_worded or repeated):
        joined, form = {span for _, span, _ in visits}, "{0} {1}"
    elif repeated and len(over := {span for span in spans if span and is_visit(span)}) > 1:
        joined, form = over | repeated, "{1} {0}"
    else:
        return None
    return [
        form.format(span, name).strip() if name and span in joined else name or own
        for own, span, name in cells
    ]
