"""Saying what is wrong with an ``X`` that gives no features, and which call works."""

import re
from collections.abc import Callable, Collection

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, about, list_some, problems_so_far, warn
from sleeptransform.frames import recording_columns
from sleeptransform.io.vocabulary import signal_name
from sleeptransform.recordings import Signal
from sleeptransform.recordings.limits import POSSIBLE_READINGS
from sleeptransform.standard.where_possible import RECORDING_COLUMNS, holds_plain_values

# What to_csv or to_excel leaves of a recording, such as "Hypnogram(2880 x 30 s)".
_PRINTED_CELL = re.compile(r"(Hypnogram|Signal|Events)\(")
_USUAL_CURE = (
    "X needs a row for each recording, as read_cohort(paths) and from_long(table) give it. By hand "
    "it is pd.DataFrame({'hypnogram': [Hypnogram(stages), ...]}), or the like with a Signal."
)


def check_columns(frame: pd.DataFrame, read: Collection[str]) -> None:
    """Refuse recordings that have become text, and point out signals under a name such as "hr".

    ``read`` are the columns that the steps and extractors read.
    """
    for sentence in _misnamed_signals(frame, read):
        warn(sentence, kind="misnamed_signal")
    if "heart_rate" in read and "heart_rate" in frame.columns:
        _warn_of_impossible_rates(frame["heart_rate"])
    for name in _plain_columns(frame, read):
        first = frame[name].dropna().iloc[0]
        if isinstance(first, str) and _PRINTED_CELL.match(first):
            raise DataError(
                f"Column {name!r} holds text such as {first!r}, not recordings. A CSV file or a "
                "workbook cannot keep them. Read the files again with read_cohort(paths), or save "
                "X with X.to_pickle(path).",
                kind="text_for_recordings",
            )


def nothing_to_measure(frame: pd.DataFrame, read: Collection[str]) -> DataError:
    """The error for a frame from which no row gives a feature, with the first cause that fits."""
    cause = next(cause for rule in _RULES if (cause := rule(frame, read)))
    return DataError("No row gives any feature. " + cause, kind="no_features")


def warn_of_absent_columns(frame: pd.DataFrame, expected: Collection[str]) -> None:
    """Point out the columns that held recordings in ``fit``, and are now absent or plain values."""
    plain = _plain_columns(frame, expected)
    absent = [repr(name) for name in expected if name not in frame.columns or name in plain]
    if absent:
        warn(
            f"The training rows had recordings in {list_some(absent)}, and these rows have no such "
            "column. The features that need it are missing, or come from another signal.",
            kind="column_absent_since_fit",
        )


def _plain_columns(frame: pd.DataFrame, names: Collection[str]) -> list[str]:
    """Those of the named columns that are meant for recordings, and hold numbers or text."""
    return [
        name
        for name in frame.columns.tolist()
        if name in names
        and name in RECORDING_COLUMNS
        and holds_plain_values(frame[name])
        and frame[name].notna().any()
    ]


def _warn_of_impossible_rates(cells: pd.Series) -> None:
    """The readers take a heart rate of 0 as missing. A Signal that is made by hand may hold one."""
    lowest, highest = POSSIBLE_READINGS["heart_rate"]
    for record, cell in cells.items():
        if not isinstance(cell, Signal) or cell.unit not in (None, "bpm"):
            continue
        if n_false := np.count_nonzero((cell.values < lowest) | (cell.values > highest)):
            with about(record):
                warn(
                    f"{n_false} heart rates lie outside {lowest} to {highest} bpm, and are used as "
                    "they are. To have them taken as missing, make the signal with "
                    "Signal.from_series(series, unit='bpm'), or with from_long.",
                    kind="impossible_heart_rates",
                )


def _holds_signals(column: pd.Series) -> bool:
    return column.dtype == object and any(isinstance(cell, Signal) for cell in column.to_numpy())


def _misnamed_signals(frame: pd.DataFrame, read: Collection[str]) -> list[str]:
    sentences = []
    for name in frame.columns.tolist():
        meant = None if name in read else signal_name(str(name))
        if meant not in read or not _holds_signals(frame[name]):
            continue
        if meant not in frame.columns or not _holds_signals(frame[meant]):
            sentences.append(
                f"Column {name!r} holds signals, but only a column named {meant!r} is read. "
                f"Pass X.rename(columns={{{name!r}: {meant!r}}})."
            )
    return sentences


def _signals_under_a_synonym(frame: pd.DataFrame, read: Collection[str]) -> str | None:
    """For example, heart rates in a column "hr"."""
    return " ".join(_misnamed_signals(frame, read)) or None


def _signals_without_a_name(frame: pd.DataFrame, read: Collection[str]) -> str | None:
    """For example ``list(X["activity"])``, which is taken for hypnograms."""
    if "hypnogram" in frame.columns and _holds_signals(frame["hypnogram"]):
        return (
            "Signals must be in a column whose name says what they are. "
            "Pass pd.DataFrame({'activity': signals}), or 'heart_rate', 'spo2' and so on."
        )
    return None


def _values_for_recordings(frame: pd.DataFrame, read: Collection[str]) -> str | None:
    """For example, a table with a row for each minute, or a list of file names."""
    plain = _plain_columns(frame, RECORDING_COLUMNS)
    if not plain or set(recording_columns(frame)).intersection(read):
        return None
    first = frame[plain[0]].dropna().iloc[0]
    return (
        f"Column {plain[0]!r} holds single values such as {str(first)!r:.40}, and each cell "
        "must be a whole recording. For a table with a row for each sample, pass "
        "from_long(table, id='subject', time='timestamp'). For files, pass read_cohort(paths). "
        "For the stages of one night, pass [stages]."
    )


def _problem_of_a_row(frame: pd.DataFrame, read: Collection[str]) -> str | None:
    """For example, stages that are numbers, or a recording that is too short."""
    of_rows = [problem for problem in problems_so_far() if problem.record is not None]
    failures_first = sorted(of_rows, key=lambda problem: not problem.failed)
    return "Row " + failures_first[0].message if failures_first else None


def _recordings_of_no_use(frame: pd.DataFrame, read: Collection[str]) -> str | None:
    """For example, one day of counts for an extractor that needs three."""
    held = [name for name in recording_columns(frame) if name in read]
    if not held:
        return None
    return (
        f"No chosen extractor can take the recordings in {list_some(held)}. They may be too short, "
        "or lack a clock."
    )


def _no_recordings_where_read(frame: pd.DataFrame, read: Collection[str]) -> str:
    """For example, a column that was renamed, or rows whose cells are all empty."""
    wanted = sorted(RECORDING_COLUMNS.intersection(read)) or list(read)
    if others := recording_columns(frame):
        cure = f"The recordings in {list_some(others)} are not read. Rename that column."
    else:
        cure = _USUAL_CURE
    return (
        f"No extractor can take the columns {list_some(frame.columns.tolist(), 12)}, as there is "
        f"no recording under any of these names: {list_some(wanted)}. {cure}"
    )


_RULES: tuple[Callable[[pd.DataFrame, Collection[str]], str | None], ...] = (
    _signals_under_a_synonym,
    _signals_without_a_name,
    _values_for_recordings,
    _problem_of_a_row,
    _recordings_of_no_use,
    _no_recordings_where_read,
)
