"""Joining tables of covariates, lights times or wear times to the rows of a cohort."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from os import PathLike
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from sleeptransform.errors import DataError, about, collect_problems, list_some, report, warn
from sleeptransform.frames import to_pandas
from sleeptransform.io import vocabulary as names
from sleeptransform.io.cohort.clinical_table import file_and_sheet, read_table, text_options
from sleeptransform.io.cohort.grouping import Source, plain_name, stem_of
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.read import AnyPath
from sleeptransform.io.tables.keys import id_key, id_text, is_id_name, person_columns, visit_column
from sleeptransform.io.tables.lights import with_clock_lights
from sleeptransform.io.tables.matching import (
    Key,
    Match,
    Policy,
    is_complete,
    keys_of,
    match_rows,
)
from sleeptransform.io.tables.missing import clean_table
from sleeptransform.io.tables.stacking import stacked
from sleeptransform.io.tables.visits import Visits
from sleeptransform.io.tables.wear_log import as_one_row, wear_columns, with_wear_times
from sleeptransform.messages import name_of_argument
from sleeptransform.recordings.wear import WEAR_START

Tables: TypeAlias = AnyPath | pd.DataFrame | Sequence[AnyPath | pd.DataFrame] | None


class _Pairing(NamedTuple):
    """One way to join: the table's key columns, each row's key, and each source's rows."""

    columns: list[Any]
    keys: list[Key]
    match: Match

    def merit(self) -> tuple[int, int]:
        """More sources with a row is better. After that, fewer rows for each is better."""
        return sum(map(bool, self.match.rows)), -sum(map(len, self.match.rows))

    def contradicts(self, other: "_Pairing") -> bool:
        pairs = zip(self.match.rows, other.match.rows, strict=True)
        return any(one and two and one != two for one, two in pairs)


def join_table(
    sources: list[Source],
    table: Tables,
    options: ReadOptions,
    *,
    visits: Visits | None = None,
    missing: Sequence[Any] = (),
) -> list[Source]:
    """Give each source its row of each table: by id or file name, else by subject and visit.

    Tables of different people are stacked first. Wear times, under any usual names, are added as
    ``wear_start`` and ``wear_end``.
    """
    tables = stacked([_loaded(each, sources, options) for each in _as_list(table)])
    joins = []
    for name, frame in tables:
        with about(name):
            frame = _prepared(frame, options, missing)
        with about(name) if len(tables) > 1 else nullcontext():
            joins.append(join_rows(sources, frame, visits or Visits()))
    return [_with_all_columns(each) for each in zip(*joins, strict=True)] or sources


def table_files(table: Tables) -> list[Path]:
    """The files among some tables, so that they are not taken for recordings."""
    return [file_and_sheet(each)[0] for each in _as_list(table) if isinstance(each, str | PathLike)]


def _as_list(table: Tables) -> list[Any]:
    if isinstance(table, list | tuple):
        return list(table)
    return [] if table is None else [table]


def _loaded(given: Any, sources: list[Source], options: ReadOptions) -> tuple[str, pd.DataFrame]:
    """A table's name for messages, and its frame, in which an index of ids is a column."""
    frame = to_pandas(given)
    if not isinstance(frame, pd.DataFrame):
        return str(given), _read(given, sources, options)
    if frame.index.names != [None] or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(drop=set(frame.index.names) <= set(frame.columns))
    return "The table", frame


def _read(given: AnyPath, sources: list[Source], options: ReadOptions) -> pd.DataFrame:
    path, own_sheet = file_and_sheet(given)
    settings = text_options(options) | {"sheet": own_sheet or options.sheet}
    files = (plain_name(file.path).lower() for source in sources for file in source.files)
    with collect_problems() as noted:
        try:
            table = read_table(path, **settings)
        except DataError:
            if own_sheet or not options.sheet or not any(each.endswith(".xlsx") for each in files):
                raise
            del settings["sheet"]  # The sheet that was named is that of the recordings.
            table = read_table(path, **settings)
    if found := wear_columns(table):
        # As text, the dates of the starts and the ends can settle their order together.
        with collect_problems() as noted:
            table = read_table(path, text=tuple(map(str, found.names)), **settings)
    report(noted)
    return table


def _prepared(table: pd.DataFrame, options: ReadOptions, missing: Sequence[Any]) -> pd.DataFrame:
    """The table with its wear times, lights times and missing marks understood."""
    if found := wear_columns(table):
        table = with_wear_times(table, found, options, missing)
    ids = [name for name in table if is_id_name(name)]
    return clean_table(with_clock_lights(table), text=ids, options=options)


def _with_all_columns(versions: Sequence[Source]) -> Source:
    """One source with the covariates that each table gave it. They must not disagree."""
    covariates: dict[str, Any] = {}
    for source in versions:
        for name, value in source.covariates.items():
            earlier = id_text(covariates.setdefault(name, value))
            if earlier is None:
                covariates[name] = value
            elif id_text(value) not in (None, earlier):
                raise DataError(
                    f"{name!r} of {source.id} is {earlier} in one table and {id_text(value)} in "
                    "another. Correct one. If they are different things, rename one."
                )
    return replace(versions[0], covariates=covariates)


def join_rows(sources: list[Source], table: pd.DataFrame, visits: Visits) -> list[Source]:
    """The join of :func:`join_table`, for one table that is read and has its wear times."""
    pairing = _best_pairing(sources, table, visits)
    if WEAR_START not in table:
        _refuse_several_rows(pairing)
    kept = (*names.SUBJECT, *names.VISIT)
    ids = [name for name in pairing.columns if names.key_of(str(name)) not in kept]
    records = table.drop(columns=ids).to_dict("records") or [{}] * len(table)
    joined = []
    for source, rows in zip(sources, pairing.match.rows, strict=True):
        covariates = dict(source.covariates)
        if rows:
            row = records[rows[0]] if len(rows) == 1 else as_one_row([records[at] for at in rows])
            covariates |= {name: value for name, value in row.items() if name not in covariates}
        joined.append(replace(source, covariates=covariates))
    _warn_of_loose_matches(pairing, visits)
    _warn_of_unmatched(sources, pairing)
    return joined


def _shown(keys: list[Key]) -> str:
    texts = (key.ids[0] if key.visit is None else (key.ids[0], key.visit) for key in keys)
    return list_some(list(dict.fromkeys(texts)))


def _refuse_several_rows(pairing: _Pairing) -> None:
    repeated = [pairing.keys[at] for rows in pairing.match.rows if len(rows) > 1 for at in rows]
    if repeated:
        raise DataError(
            f"The table has several rows for {_shown(repeated)} in {pairing.columns}. Keep one for "
            "each, or take subject and visit from " + name_of_argument("id_pattern") + "."
        )


def _warn_of_loose_matches(pairing: _Pairing, visits: Visits) -> None:
    """Tell of 7 for 007, and of week 26 for 6m. That 6M is 6m needs no telling."""
    ids, at_visits = [], []
    for own, other in pairing.match.respelt:
        if own.ids != other.ids:
            ids.append(f"{other.ids[0]} for {own.ids[0]}")
        if visits.key_of(own.visit) != visits.key_of(other.visit):
            at_visits.append(f"{other.visit} for {own.visit}")
    for what, pairs in (("Ids", ids), ("Visits", at_visits)):
        if pairs:
            listed = list_some(list(dict.fromkeys(pairs)), 8)
            warn(
                f"{what} that are spelt differently in the table are taken: {listed}.",
                kind="joined_look_alikes",
            )


def _warn_of_unmatched(sources: list[Source], pairing: _Pairing) -> None:
    rows = pairing.match.rows
    if lacking := [source.id for source, own in zip(sources, rows, strict=True) if not own]:
        warn(f"The table has no row for {list_some(lacking)}.", kind="no_row_in_table")
    used = {at for own in rows for at in own}
    by_visit = len(pairing.columns) > 1
    unused = [k for at, k in enumerate(pairing.keys) if at not in used and is_complete(k, by_visit)]
    if unused:
        listed = _shown(sorted(unused, key=str))
        warn(f"No recording was found for the table's {listed}.", kind="row_without_recording")


def _best_pairing(sources: list[Source], table: pd.DataFrame, visits: Visits) -> _Pairing:
    tries = _pairings(sources, table, visits)
    best = max(tries, key=lambda each: (each.merit(), -_n_respelt_ids(each)), default=None)
    if best is None or not any(best.match.rows):
        raise DataError(
            "No row of the table matches a recording. Give it an 'id' column with ids such as "
            f"{list_some([source.id for source in sources], 3)}, or 'subject' and 'visit' columns "
            "that match "
            + name_of_argument("id_pattern")
            + f". Its columns are {list_some(table.columns.tolist())}."
        )
    for other in tries:
        if other.merit() == best.merit() and best.contradicts(other):
            raise DataError(
                f"The table's {best.columns} and {other.columns} both match the recordings, in "
                "different ways. Correct them, or remove the one that does not name them."
            )
    return best


def _n_respelt_ids(pairing: _Pairing) -> int:
    return len(
        {(own.ids, other.ids) for own, other in pairing.match.respelt if own.ids != other.ids}
    )


def _pairings(sources: list[Source], table: pd.DataFrame, visits: Visits) -> list[_Pairing]:
    """Every way to join: by columns named for people or recordings, by other ids, by file names."""
    visit = visit_column(table)
    columns = [name for name in table if name != visit and not _is_row_counter(table[name])]
    recordings = [name for name in columns if names.role_of(name) == "recording"]
    sure = [*person_columns(table), *recordings]
    tries = [each for name in sure for each in _by_id(sources, table, name, visits)]
    has_match = any(any(each.match.rows) for each in tries)
    for name in columns:
        may_be_id = name not in sure and (is_id_name(name) or name == columns[0])
        # Where a sure column matches, numbers under another name may only count the rows.
        if may_be_id and not (has_match and pd.api.types.is_numeric_dtype(table[name])):
            tries += _by_id(sources, table, name, visits)
    for name in columns:
        tries += _by_file(sources, table[name])
    return tries


def _is_row_counter(column: pd.Series) -> bool:
    """Whether a column is the unnamed one of whole numbers that pandas writes."""
    return str(column.name).isdigit() and column.dtype.kind == "i"


def _by_id(
    sources: list[Source], table: pd.DataFrame, name: Any, visits: Visits
) -> Iterator[_Pairing]:
    """A column's values as the recordings' ids, and then as their subjects."""
    keys = keys_of(table, [name])
    ids = [Key.of(source.id) for source in sources]
    yield _Pairing([name], keys, match_rows(ids, keys, Policy.EXACT_FIRST))

    own = [Key.of(s.covariates.get("subject"), visit=s.covariates.get("visit")) for s in sources]
    visit = visit_column(table)
    if visit is None or not any(key.visit for key in own):
        yield _Pairing([name], keys, match_rows(own, keys, Policy.EXACT_FIRST))
    else:
        keys = keys_of(table, [name], visit)
        match = match_rows(own, keys, Policy.EXACT_FIRST, by_visit=True, visits=visits)
        yield _Pairing([name, visit], keys, match)


def _by_file(sources: list[Source], column: pd.Series) -> Iterator[_Pairing]:
    """A column's values as the names of files: as they are, and then without their endings."""
    if pd.api.types.is_numeric_dtype(column):
        return
    owners = [at for at, source in enumerate(sources) for _ in source.files]
    stems = [stem_of(file.path) for source in sources for file in source.files]
    files = [text and (PureWindowsPath(text).name or text) for text in map(id_text, column)]
    for texts in (files, [text and stem_of(Path(text)) for text in files]):
        if set(map(id_key, texts)).isdisjoint(map(id_key, stems)):
            continue
        keys = [Key.of(text) for text in texts]
        match = match_rows([Key.of(stem) for stem in stems], keys, Policy.EXACT_FIRST)
        rows: list[set[int]] = [set() for _ in sources]
        for owner, own in zip(owners, match.rows, strict=True):
            rows[owner].update(own)
        yield _Pairing([column.name], keys, match._replace(rows=list(map(sorted, rows))))
