"""Joining a table of covariates, lights times or wear times to the rows of a cohort."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sleeptransform.errors import DataError, about, collect_problems, list_some, report, warn
from sleeptransform.io import vocabulary as names
from sleeptransform.io.cohort.clinical_table import read_table
from sleeptransform.io.cohort.grouping import Source, plain_name, stem_of
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.read import AnyPath
from sleeptransform.io.tables.keys import (
    Visits,
    id_key,
    id_text,
    is_id_name,
    person_columns,
    visit_column,
)
from sleeptransform.io.tables.wear_log import as_one_row, wear_columns, with_wear_times
from sleeptransform.io.text.dates import parse_stamps
from sleeptransform.io.text.numbers import Column
from sleeptransform.recordings import Hypnogram
from sleeptransform.recordings.clock import DAY_S, local_seconds
from sleeptransform.recordings.wear import WEAR_START

_LIGHTS = [
    [name + ending for ending in ("s", "sec", "min", "", "time") for name in spellings]
    for spellings in (["lightsoff", "lightsout", "loff"], ["lightson", "lon"])
]

_Key = tuple[str, ...]


class _Pairing(NamedTuple):
    """One way to join: the key columns, each row's key, and each source's rows of the table."""

    columns: list[Any]
    keys: list[_Key | None]
    rows: list[list[int]]
    respelt: list[str]

    def merit(self) -> tuple[int, int]:
        return sum(map(bool, self.rows)), -sum(map(len, self.rows))


def join_table(
    sources: list[Source],
    table: AnyPath | pd.DataFrame | None,
    options: ReadOptions,
    *,
    visits: Visits | None = None,
    missing: Sequence[Any] = (),
) -> list[Source]:
    """Give each source its row of the table: by id or file name, else by subject and visit.

    Wear times, under any usual names, are added as ``wear_start`` and ``wear_end``.
    """
    if table is None:
        return sources
    frame = table if isinstance(table, pd.DataFrame) else _read(table, sources, options)
    if frame.index.names != [None] or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(drop=set(frame.index.names) <= set(frame.columns))
    with about("The table" if isinstance(table, pd.DataFrame) else table):
        if found := wear_columns(frame):
            frame = with_wear_times(frame, found, options, missing)
    return join_rows(sources, frame, visits or Visits())


def _read(path: AnyPath, sources: list[Source], options: ReadOptions) -> pd.DataFrame:
    shared = {name: getattr(options, name) for name in ("date_order", "decimal", "encoding")}
    files = (plain_name(file.path).lower() for source in sources for file in source.files)
    with collect_problems() as noted:
        try:
            table = read_table(path, **shared, sheet=options.sheet)
            shared["sheet"] = options.sheet
        except DataError:
            if options.sheet is None or not any(name.endswith(".xlsx") for name in files):
                raise
            table = read_table(path, **shared)  # The sheet is that of the recordings.
    if found := wear_columns(table):
        # As text, the dates of the starts and the ends can settle their order together.
        with collect_problems() as noted:
            table = read_table(path, text=tuple(map(str, found.start + found.end)), **shared)
    report(noted)
    return table


def join_rows(sources: list[Source], table: pd.DataFrame, visits: Visits) -> list[Source]:
    """The join of :func:`join_table`, for a table that is read and has its wear times."""
    pairing = _best_pairing(sources, table, visits)
    ids = [
        name
        for name in pairing.columns
        if names.key_of(str(name)) not in (*names.SUBJECT, *names.VISIT)
    ]
    records = table.drop(columns=ids).to_dict("records") or [{}] * len(table)

    def shown(at: int) -> str:
        key = pairing.keys[at] or ("",)
        return str(key if key[1:] else key[0])

    joined = []
    for source, rows in zip(sources, pairing.rows, strict=True):
        if rows[1:] and WEAR_START not in table:
            repeated = [shown(at) for each in pairing.rows if each[1:] for at in each]
            raise DataError(
                f"The table has several rows for {list_some(list(dict.fromkeys(repeated)))} in "
                f"{pairing.columns}. Keep one for each, or take subject and visit from id_pattern."
            )
        own = [records[at] for at in rows]
        row = as_one_row(own) if own[1:] else own[0] if own else {}
        joined.append(replace(source, covariates={**source.covariates, **row, **source.covariates}))
    if pairing.respelt:
        warn(
            "Ids that are spelt differently in the table are taken: "
            f"{list_some(pairing.respelt, 8)}."
        )
    if lacking := [s.id for s, rows in zip(sources, pairing.rows, strict=True) if not rows]:
        warn(f"The table has no row for {list_some(lacking)}.")
    used = {at for rows in pairing.rows for at in rows}
    if unused := {shown(at) for at, key in enumerate(pairing.keys) if key and at not in used}:
        warn(f"No recording was found for the table's {list_some(sorted(unused))}.")
    return joined


def _best_pairing(sources: list[Source], table: pd.DataFrame, visits: Visits) -> _Pairing:
    # A column of whole numbers without a name is the row counter that pandas writes.
    named = [n for n in table.columns if not (str(n).isdigit() and table[n].dtype.kind == "i")]
    visit = visit_column(table)
    named = [name for name in named if name != visit]
    sure = [*person_columns(table), *(n for n in named if names.key_of(str(n)) in names.ID)]
    others = [name for name in named if name not in sure and (is_id_name(name) or name == named[0])]
    tries = [each for name in sure for each in _by_id(sources, table, name, visit, visits)]
    if any(any(each.rows) for each in tries):
        # Numbers under another name may only count the rows.
        others = [name for name in others if not pd.api.types.is_numeric_dtype(table[name])]
    tries += [each for name in others for each in _by_id(sources, table, name, visit, visits)]
    tries += [each for name in named for each in _by_file(sources, table, name)]
    best = max(tries, key=lambda each: (each.merit(), -len(each.respelt)), default=None)
    if best is None or not any(best.rows):
        raise DataError(
            f"No row of the table matches a recording. Give it an 'id' column with ids such as "
            f"{list_some([source.id for source in sources], 3)}, or 'subject' and 'visit' columns "
            f"that match id_pattern. Its columns are {list_some(table.columns.tolist())}."
        )
    for other in tries:
        if other.merit() == best.merit() and _contradict(best, other):
            raise DataError(
                f"The table's {best.columns} and {other.columns} both match the recordings, in "
                "different ways. Correct them, or remove the one that does not name them."
            )
    return best


def _contradict(one: _Pairing, other: _Pairing) -> bool:
    return any(a and b and a != b for a, b in zip(one.rows, other.rows, strict=True))


def _by_id(
    sources: list[Source], table: pd.DataFrame, name: Any, visit: Any, visits: Visits
) -> Iterator[_Pairing]:
    ids = [(id_text(value),) for value in table[name]]
    yield _paired([name], ids, [[(source.id,)] for source in sources], visits)
    columns, own = [name], ["subject"]
    if visit is not None and any("visit" in source.covariates for source in sources):
        columns, own = [name, visit], ["subject", "visit"]
    keys = [tuple(map(id_text, row)) for row in table[columns].itertuples(index=False)]
    wanted = [[tuple(map(source.covariates.get, own))] for source in sources]
    yield _paired(columns, keys, wanted, visits)


def _by_file(sources: list[Source], table: pd.DataFrame, name: Any) -> Iterator[_Pairing]:
    if not pd.api.types.is_numeric_dtype(table[name]):
        files = [
            text and (PureWindowsPath(text).name or text) for text in map(id_text, table[name])
        ]
        wanted = [[(stem_of(file.path),) for file in source.files] for source in sources]
        for keys in (files, [text and stem_of(Path(text)) for text in files]):
            if {id_key(key) for key in keys} & {id_key(key[0]) for own in wanted for key in own}:
                yield _paired([name], [(key,) for key in keys], wanted, Visits())


def _paired(
    columns: list[Any], keys: Sequence[Any], wanted: list[list[Any]], visits: Visits
) -> _Pairing:
    """Ids pair as they are spelt. 7 stands in for 007, unless the table has both or 7 is taken."""
    whole = [key if all(key) else None for key in keys]
    rows: dict[Any, dict[str, list[int]]] = {}

    def alike(key: Any) -> Any:
        return id_key(key[0]), *map(visits.key_of, key[1:])

    for at, key in enumerate(whole):
        if key:
            rows.setdefault(alike(key), {}).setdefault(key[0], []).append(at)
    taken = {(alike(key), id_text(key[0])) for own in wanted for key in own}

    respelt: list[str] = []

    def rows_of(key: Any) -> list[int]:
        spellings = rows.get(alike(key), {}) if id_key(key[0]) else {}
        if key[0] in spellings:
            return spellings[key[0]]
        free = [text for text in spellings if (alike(key), text) not in taken]
        respelt.extend(f"{text} for {key[0]}" for text in free)
        return [at for text in free for at in spellings[text]]

    found = [sorted({at for key in own for at in rows_of(key)}) for own in wanted]
    return _Pairing(columns, whole, found, list(dict.fromkeys(respelt)))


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
