"""Joining a table of covariates and lights times to the rows of a cohort."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, some, warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.cohort.clinical_table import read_table
from sleeptransform.io.cohort.grouping import Source, stem_of
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.read import AnyPath
from sleeptransform.io.text.dates import parse_stamps
from sleeptransform.io.text.numbers import Column
from sleeptransform.recordings import Hypnogram
from sleeptransform.recordings.clock import DAY_S, local_seconds

_LIGHTS = [
    [name + ending for ending in ("s", "sec", "min", "", "time") for name in spellings]
    for spellings in (["lightsoff", "lightsout", "loff"], ["lightson", "lon"])
]

_Keys = tuple[list[Any], list[Any], Callable[[Source], Hashable]]


def id_text(value: Any) -> str | None:
    """An id as text, so that 7, 7.0 and "7" join; "007" stays apart from them."""
    if pd.isna(value):
        return None
    return (
        str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()
    )


def find_column(table: pd.DataFrame, keys: Sequence[str]) -> Any:
    """The table's own name for the first of these columns that it has, or None."""
    present = {names.key_of(str(name)): name for name in reversed(table.columns)}
    return next((present[key] for key in keys if key in present), None)


def join_table(
    sources: list[Source], table: AnyPath | pd.DataFrame | None, options: ReadOptions
) -> list[Source]:
    """Give each source its row of the table: by id or file name, else by subject and visit."""
    if table is None:
        return sources
    if not isinstance(table, pd.DataFrame):
        shared = {name: getattr(options, name) for name in ("date_order", "decimal", "encoding")}
        table = read_table(table, **shared)
    return _joined(sources, table)


def _joined(sources: list[Source], table: pd.DataFrame) -> list[Source]:
    if table.index.names != [None] or not pd.api.types.is_integer_dtype(table.index):
        table = table.reset_index(drop=set(table.index.names) <= set(table.columns))
    columns, keys, key_of = _join_keys(sources, table)
    counted = pd.Series([key for key in keys if key is not None], dtype=object)
    if counted.duplicated().any():
        raise DataError(
            "The table has several rows for "
            f"{some(counted[counted.duplicated()].unique().tolist())} in "
            f"{columns}. Keep one for each, or take subject and visit from id_pattern."
        )
    ids = [
        name for name in columns if names.key_of(str(name)) not in (*names.SUBJECT, *names.VISIT)
    ]
    rows = dict(
        zip(keys, table.drop(columns=ids).to_dict("records") or [{}] * len(keys), strict=True)
    )
    rows.pop(None, None)
    if lacking := [source.id for source in sources if key_of(source) not in rows]:
        warn(f"The table has no row for {some(lacking)}.")
    if unused := sorted(map(str, rows.keys() - set(map(key_of, sources)))):
        warn(f"No recording was found for the table's {some(unused)}.")
    return [
        replace(
            source,
            covariates={**source.covariates, **rows.get(key_of(source), {}), **source.covariates},
        )
        for source in sources
    ]


def _join_keys(sources: list[Source], table: pd.DataFrame) -> _Keys:
    """The table's key columns, each row's key, and the function that gives a source's key."""
    tries = list(_possible_keys(sources, table))
    matches = [len((set(keys) - {None}) & set(map(key_of, sources))) for _, keys, key_of in tries]
    if not any(matches):
        raise DataError(
            f"No row of the table matches a recording. Give it an 'id' column with ids such as "
            f"{some([source.id for source in sources], 3)}, or 'subject' and 'visit' columns that "
            f"match id_pattern. Its columns are {some(table.columns.tolist())}."
        )
    return tries[int(np.argmax(matches))]


def _possible_keys(sources: list[Source], table: pd.DataFrame) -> Iterator[_Keys]:
    def texts(name: Any) -> list[Any]:
        return [id_text(value) for value in table[name]]

    def visit_of(source: Source) -> Hashable:
        return source.covariates.get("subject"), source.covariates.get("visit", "").casefold()

    # A column of whole numbers without a name is the row counter that pandas writes.
    named = [n for n in table.columns if not (str(n).isdigit() and table[n].dtype.kind == "i")]
    id_like = [name for name in named if names.key_of(str(name)) in names.ID] + named[:1]
    visit = find_column(table, names.VISIT)
    by_visit = visit is not None and any("visit" in source.covariates for source in sources)
    for name in id_like:
        yield [name], texts(name), lambda source: source.id
    for name in id_like:
        if by_visit:
            pairs = zip(texts(name), texts(visit), strict=True)
            yield (
                [name, visit],
                [(a, b.casefold()) if a and b else None for a, b in pairs],
                visit_of,
            )
        else:
            yield [name], texts(name), lambda source: source.covariates.get("subject")
    for name in named:
        if not pd.api.types.is_numeric_dtype(table[name]):
            files = [text and (PureWindowsPath(text).name or text) for text in texts(name)]
            for keys in (files, [text and stem_of(Path(text)) for text in files]):
                yield [name], keys, lambda source: stem_of(source.files[0].path)


def with_lights(night: Hypnogram, covariates: Mapping[str, Any]) -> Hypnogram:
    """Set the lights times that a row's covariates give, as seconds or as clock times."""
    given = {
        names.key_of(str(name)): (name, value)
        for name, value in covariates.items()
        if not pd.isna(value)
    }
    if "loff" not in map(names.key_of, map(str, covariates)):
        given.pop("lon", None)  # On its own, this is a longitude.
    times = [night.lights_off_s, night.lights_on_s]
    for at, keys in enumerate(_LIGHTS):
        if key := next((key for key in keys if key in given), None):
            times[at] = _offset_s(night, *given[key])
    return night if times == [night.lights_off_s, night.lights_on_s] else night.with_lights(*times)


def _offset_s(night: Hypnogram, name: str, value: Any) -> float:
    cell = Column(name, [str(value)], [0])
    if cell.is_numeric():
        seconds = cell.numbers()[0] * (names.seconds_per_unit(name) or 1)
        if 1 < seconds <= 24 and seconds % 1 and not names.seconds_per_unit(name):
            raise DataError(
                f"{name} is {value}. Write a clock time like 23:05, or end the name in _s."
            )
        if not 0 < seconds < 1 or names.seconds_per_unit(name):
            return float(seconds)
        time_s = round(seconds * DAY_S)  # Excel's fraction of a day
    else:
        try:
            _, (time_s,), (utc_offset_s,) = parse_stamps(cell, "dmy")
        except DataError:
            time_s = utc_offset_s = np.nan
        if night.start is not None and night.start.tz is not None and not np.isnan(utc_offset_s):
            time_s += night.start.utcoffset().total_seconds() - utc_offset_s
    if np.isnan(time_s):
        raise DataError(
            f"{name} is {value!r:.40}. Give seconds from the start, or a time like 23:05."
        )
    if night.start is None:
        raise DataError(
            f"{name} is a clock time, and the hypnogram has no clock. Give it in seconds."
        )
    # The clock time is taken on the day that puts it nearest the middle of the recording.
    middle_s = night.duration_s / 2
    middle_clock_s = float(local_seconds(night.start, middle_s))
    clock_s = time_s + DAY_S * round((middle_clock_s - time_s) / DAY_S)
    guess_s = middle_s + clock_s - middle_clock_s
    return float(guess_s + clock_s - local_seconds(night.start, guess_s))
