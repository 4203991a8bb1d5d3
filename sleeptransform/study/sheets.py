"""A study's tables, from frames, text files and the sheets of workbooks."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import pandas as pd

from sleeptransform.errors import DataError, ParameterError, about
from sleeptransform.frames import recording_columns, to_pandas
from sleeptransform.io.cohort.clinical_table import (
    file_and_sheet,
    read_table,
    sheets_of,
    table_of,
    text_options,
)
from sleeptransform.io.cohort.grouping import stem_of
from sleeptransform.io.tables.assembly.flow import LEFT_OUT
from sleeptransform.io.tables.assembly.headers import HEAD_ROWS, with_one_header
from sleeptransform.io.tables.assembly.parts import Part, Setup, with_plain_names, without_index
from sleeptransform.io.tables.keys import is_id_name


def feature_table(features: Any, setup: Setup) -> pd.DataFrame:
    """The feature table, from a frame or its path."""
    if isinstance(features, str | PathLike):
        features = read_table(features, text=tuple(setup.subject), **text_options(setup.options))
    features = to_pandas(features)
    if not isinstance(features, pd.DataFrame) or not len(features):
        raise DataError("features must be a table with rows, or its path, as extract writes it.")
    if names := recording_columns(features):
        raise DataError(
            f"Column {names[0]!r} holds recordings. Pass the table of extract_features."
        )
    return features


def clinical_parts(clinical: Any, setup: Setup) -> Iterator[Part]:
    """Every table in some paths and frames. A dict gives them names."""
    for number, (title, given) in enumerate(_with_titles(clinical), 1):
        if isinstance(given, pd.DataFrame):
            where = title or f"clinical table {number}"
            # The frames of one dict count as the sheets of one workbook.
            yield Part(
                where, without_index(given, "index"), [title], "the tables" if title else where
            )
        elif isinstance(given, Mapping):
            yield from clinical_parts(given, setup)
        else:
            for part in parts_in_file(given, setup):
                yield replace(part, titles=[title, *part.titles])


def _with_titles(clinical: Any) -> list[tuple[str, Any]]:
    clinical = to_pandas(clinical)
    if clinical is None:
        return []
    if isinstance(clinical, str | PathLike | pd.DataFrame):
        return [("", clinical)]
    if isinstance(clinical, Mapping):
        return [(str(title), to_pandas(each)) for title, each in clinical.items()]
    if isinstance(clinical, Sequence):
        return [("", to_pandas(each)) for each in clinical]
    raise ParameterError("clinical must be a path or a DataFrame, or a list or dict of them.")


def parts_in_file(
    given: Any, setup: Setup, is_text: Callable[[str], bool] = is_id_name
) -> Iterator[Part]:
    """Each sheet's table. ``is_text`` tells by a column's name whether it stays as written."""
    path, wanted = file_and_sheet(given)
    with about(path):
        sheets = sheets_of(path, replace(setup.options, sheet=wanted))
    for title, sheet in sheets.items():
        is_one_of_several = len(sheets) > 1 or wanted is not None
        where = f"{path.name}, sheet {title}" if is_one_of_several else path.name
        sheet = with_one_header(sheet, setup.visits.is_visit)
        head = [cell for row in sheet.rows[:HEAD_ROWS] for cell in row]
        try:
            with about(where):
                text = (*setup.subject, *filter(is_text, head))
                frame = with_plain_names(table_of(sheet, setup.options, text))
        except DataError as error:
            is_data = any(map(is_id_name, head)) and sum(map(any, sheet.rows)) > 1
            if is_data or len(sheets) == 1:
                raise
            setup.flow.add(LEFT_OUT, where, "It is no table of people. " + error.reason)
            continue
        yield Part(where, frame, [title, stem_of(path)], path.name)
