"""From a long table in memory to a row for each recording."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from sleeptransform.errors import (
    DataError,
    ParameterError,
    Problem,
    about,
    list_some,
    one_warning_per_kind,
    report,
    warn,
)
from sleeptransform.frames import (
    cell_series,
    is_other_frame,
    recording_columns,
    require_columns,
    to_pandas,
)
from sleeptransform.io import vocabulary as names
from sleeptransform.io.formats.core.people import Groups, grouped, id_columns
from sleeptransform.io.formats.core.several_recordings import SeveralRecordings
from sleeptransform.io.formats.generic.advice import unused_columns
from sleeptransform.io.formats.generic.any_table import read_plain_table
from sleeptransform.io.formats.generic.column_roles import STARTS, name_given_columns
from sleeptransform.io.formats.generic.covariates import TableOfPeople
from sleeptransform.io.formats.scoring.core.marks import with_marks
from sleeptransform.io.long.annotations import read_annotations
from sleeptransform.io.options import ReadOptions, Recording
from sleeptransform.io.read import read_scorers
from sleeptransform.io.tables.lights import with_clock_lights, with_lights
from sleeptransform.io.text.frame import FrameTable, with_index_as_columns
from sleeptransform.io.text.table import Table
from sleeptransform.messages import argument, name_of_argument
from sleeptransform.parameters import one_of
from sleeptransform.recordings.cell import are_annotations


@one_warning_per_kind()
def from_long(
    table: Any,
    *,
    id: Hashable | Sequence[Hashable] | None = None,
    time: Hashable | None = None,
    errors: str = "raise",
    **read_options: Any,
) -> pd.DataFrame:
    """Turn a long table, with a row for each sample, into a frame with a row for each recording.

    The table is read by the same code as a file. So the same column names are known, impossible
    values become missing, and what the table leaves open is asked for. The rows may be in any
    order if they have times or epoch numbers.

    Parameters
    ----------
    table : pandas or polars DataFrame, mne.Annotations, or a list or dict of mne.Annotations
        A row for each sample, epoch, bout, event or night of a diary. Columns are known by their
        names, such as ``activity``, ``hr``, ``spo2`` and ``stage``. The keys of a dict are the ids.
        A lazy polars table is collected.
    id : str or list of str, default=None
        The columns or index levels that say whose each row is. Each of their values, or each
        combination, gives one recording. None looks for names such as ``id`` and ``subject``, with
        ``visit`` if there is one. A table without any is one recording.
    time : str, default=None
        The column or index level with each row's time: timestamps, timedeltas, seconds or text.
        None looks for names such as ``time`` and ``timestamp``, and for an index of times.
    errors : {"raise", "skip"}, default="raise"
        What to do if a recording cannot be read. "skip" leaves its row out, with a warning.
    **read_options
        The options of :func:`read_recording`, such as ``coding``, ``timezone``, ``counts`` and
        ``columns``.

    Returns
    -------
    DataFrame
        A row for each id, sorted, with the ids as the index. The covariates come first: those are
        the columns that have one value for each id. Then come the recordings, such as ``activity``
        and ``hypnogram``. A recording that an id lacks is None.

    See Also
    --------
    to_long : The way back.
    read_cohort : The same from files, also from one file that holds several people.
    split_recordings : A row for each day, night or week.

    Notes
    -----
    In an error or a warning, "line 12" is the row ``table.iloc[12]``.

    Examples
    --------
    >>> import pandas as pd
    >>> times = pd.date_range("2025-03-10 22:00", periods=3, freq="min")
    >>> table = pd.DataFrame(
    ...     {
    ...         "subject": ["a", "a", "a", "b", "b", "b"],
    ...         "timestamp": [*times, *times],
    ...         "hr": [61, 0, 58, 72, 70, 71],
    ...         "age": [70, 70, 70, 64, 64, 64],
    ...     }
    ... )
    >>> X = from_long(table, id="subject", time="timestamp")
    >>> X.columns.tolist(), X["age"].to_dict()
    (['age', 'heart_rate'], {'a': 70, 'b': 64})
    >>> X.loc["a", "heart_rate"].values
    array([61., nan, 58.])
    """
    one_of("raise", "skip").check("errors", errors)
    options = ReadOptions.of(read_options)
    if (annotations := _annotations_by_id(table)) is not None:
        index = pd.Index(list(annotations), name="id")
        readers = [partial(read_annotations, each, **read_options) for each in annotations.values()]
        return _rows_of(pd.DataFrame(index=index), readers, errors)
    table = _collected(table)
    frame = _checked_frame(table)
    options = options if time is None else _with_time(frame, time, options)
    whole = FrameTable(frame, options)
    people = TableOfPeople(whole, _groups(whole, frame, id))
    covariates, numbers = _covariates(frame, people, as_text=is_other_frame(table))
    if options.person is not None:
        covariates, numbers = _of_person(covariates, numbers, options.person)
    records = with_clock_lights(covariates).to_dict("records") or [{}] * len(numbers)
    readers = [
        partial(_read_person, people, number, record)
        for number, record in zip(numbers, records, strict=True)
    ]
    return _rows_of(covariates, readers, errors)


def _annotations_by_id(table: Any) -> Mapping[Hashable, Any] | None:
    if are_annotations(table):
        return {0: table}
    if isinstance(table, list | tuple):
        table = dict(enumerate(table))
    if isinstance(table, Mapping) and table and all(map(are_annotations, table.values())):
        return table
    return None


def _collected(table: Any) -> Any:
    """The rows of a lazy polars table. Anything else is given back as it is."""
    if isinstance(table, pd.DataFrame):
        return table
    from narwhals.dependencies import is_polars_lazyframe

    return table.collect() if is_polars_lazyframe(table) else table


def _checked_frame(table: Any) -> pd.DataFrame:
    frame = table.to_frame() if isinstance(table, pd.Series) else table
    frame = _from_other_library(frame) if is_other_frame(frame) else frame
    if not isinstance(frame, pd.DataFrame):
        cure = "Make one first. Join several with pandas.concat."
        if isinstance(table, str | PathLike):
            cure = "Read a file with read_cohort."
        raise DataError(f"from_long needs a DataFrame, not a {type(table).__name__}. {cure}")
    if not len(frame):
        raise DataError("The table has no rows. Check how it was filtered.", kind="no_rows")
    if columns := recording_columns(frame.iloc[:1]):
        raise DataError(
            f"Column {columns[0]!r} holds recordings or lists, so this is no long table. Pass it "
            "straight to an estimator, or give each sample a row."
        )
    return with_index_as_columns(frame)


def _from_other_library(table: Any) -> pd.DataFrame:
    """A polars or pyarrow table. Each different text is made once, and all its rows share it."""
    import narwhals as nw

    other = nw.from_native(table, eager_only=True)
    texts = [name for name, kind in other.schema.items() if kind in (nw.String, nw.Categorical)]
    columns = dict(to_pandas(other.drop(texts).to_native()).items())
    columns |= {name: _as_categories(other[name].cast(nw.String)) for name in texts}
    return pd.DataFrame({name: columns[name] for name in other.columns}, copy=False)


def _as_categories(texts: Any) -> pd.Series:
    """Ids and labels come in long runs, so only the first text of each run is looked up."""
    import narwhals as nw

    firsts = np.flatnonzero((texts != texts.shift(1)).fill_null(True).to_numpy())
    heads = texts[firsts]
    distinct = heads.drop_nulls().unique().sort().to_list()
    numbers = heads.replace_strict(distinct, range(len(distinct)), return_dtype=nw.Int32)
    codes = np.repeat(numbers.fill_null(-1).to_numpy(), np.diff(firsts, append=len(texts)))
    return pd.Series(pd.Categorical.from_codes(codes, distinct))


def _with_time(frame: pd.DataFrame, time: Any, options: ReadOptions) -> ReadOptions:
    """The options, with the user's column as the only one that times the rows."""
    if not pd.api.types.is_hashable(time):
        raise ParameterError(
            name_of_argument("time")
            + f" must be the name of one column, not a {type(time).__name__}. Put the times in a "
            "column. If the dates have a column of their own, call that one 'date'."
        )
    require_columns(frame, [time], "Check " + name_of_argument("time") + ".")
    name = str(time)
    is_numeric = frame[time].dtype.kind in "iuf"
    role = "epoch" if is_numeric and names.key_of(name) in names.EPOCH else "time"
    rivals = {
        str(other): "ignore"
        for other in frame.columns
        if role == "epoch" and names.key_of(str(other)) in STARTS
    }
    if is_numeric and not {"day", "days", "week", "weeks"}.isdisjoint(names.words_of(name)):
        raise DataError(
            f"Column {name!r} counts days or weeks, and a row for each day is no signal. Give "
            "each sample its time, or its seconds from the start.",
            kind="summaries",
        )
    return replace(options, columns={name: role, **rivals, **(options.columns or {})})


def _groups(table: Table, frame: pd.DataFrame, id: Any) -> Groups:
    if id is not None:
        ids = list(id) if isinstance(id, list | tuple | pd.Index) else [id]
        are_names = all(isinstance(name, Hashable) for name in ids)
        if not ids or not are_names or len(set(ids)) < len(ids):
            shown = list_some(ids, 5) if ids and are_names else f"a {type(id).__name__}"
            raise ParameterError(
                name_of_argument("id")
                + f" must name each column once, not {shown}. To give each row's id yourself, "
                "put the ids in a column first, as in table.assign(subject=ids)."
            )
        require_columns(frame, ids, "Check " + name_of_argument("id") + ".")
        return grouped(table, [frame.columns.get_loc(name) for name in ids])
    named = table.with_options(table.options)
    name_given_columns(named)
    return grouped(table, id_columns(named) or _ids_of_one_person(named))


def _ids_of_one_person(table: Table) -> list[int]:
    """The id of a table with one person, and the visit if there are several."""
    roles = [names.role_of(name) for name in table.names]
    n_values = {at: len(table.column(at).distinct()[0]) for at, role in enumerate(roles) if role}
    people = [at for at, n in n_values.items() if roles[at] in ("person", "recording") and n == 1]
    visits = [at for at, n in n_values.items() if roles[at] == "visit" and n > 1]
    return [*(at for at in people[:1] if table.column(at).cells[0]), *visits[:1]]


def _covariates(
    frame: pd.DataFrame, people: TableOfPeople, *, as_text: bool
) -> tuple[pd.DataFrame, list[int]]:
    """The covariates in the order of their ids, and the number of each id's group of rows.

    ``as_text`` turns categories back into the text that they were in the user's table.
    """
    firsts = frame.iloc[people.groups.first_rows].reset_index(drop=True)
    for at in people.covariates:
        firsts.isetitem(at, frame.iloc[people.rows_holding(at), at].reset_index(drop=True))
    if as_text:
        for name in firsts.select_dtypes("category"):
            firsts[name] = firsts[name].tolist()
    ids = firsts.iloc[:, people.groups.columns]
    if not ids.shape[1]:
        index = pd.RangeIndex(1)
    else:
        index = pd.MultiIndex.from_frame(ids) if ids.shape[1] > 1 else pd.Index(ids.iloc[:, 0])
    try:
        order = index.argsort()
    except TypeError:  # Ids that mix numbers with text have no order of their own.
        order = index.map(str).argsort()
    return firsts.iloc[:, people.covariates].set_axis(index).iloc[order], order.tolist()


def _of_person(
    covariates: pd.DataFrame, numbers: list[int], person: str
) -> tuple[pd.DataFrame, list[int]]:
    keep = covariates.index.get_level_values(0).astype(str) == person
    if not keep.any():
        raise DataError(f"There is no person {person!r}. Check the id.", kind="no_such_person")
    return covariates[keep], np.array(numbers)[keep].tolist()


def _read_person(people: TableOfPeople, number: int, covariates: Mapping[str, Any]) -> Recording:
    table = people.rows_of(number)
    recording = with_marks(read_scorers(partial(_read_rows, table), table.options))
    return {
        name: with_lights(cell, covariates) if name.startswith("hypnogram") else cell
        for name, cell in recording.items()
    }


def _read_rows(rows: Table, options: ReadOptions) -> Recording:
    table = rows.with_options(options)
    try:
        recording, used = read_plain_table(table)
    except SeveralRecordings as several:
        raise DataError(
            f"The time starts again, so these rows are {len(several.parts)} recordings. Add the "
            "column that tells them apart to " + name_of_argument("id") + ", as a list.",
            kind="several_recordings",
        ) from None
    used += [*rows.options.each_scorer()]
    if unused := [table.name_in_file(column) for column in unused_columns(table, used)]:
        warn(
            f"The columns {unused!s:.200} vary within an id and are not used. To read one, say "
            "what it is, as in "
            + argument("columns", {unused[0]: "ROLE"})
            + ", or keep it as a signal of that name with "
            + argument("channel", unused[0])
            + ". If it tells recordings apart, add it to "
            + name_of_argument("id")
            + ". Otherwise drop it.",
            kind="varying_columns",
        )
    return recording


def _rows_of(
    covariates: pd.DataFrame, readers: Sequence[Callable[[], Recording]], errors: str
) -> pd.DataFrame:
    """The covariates, with what each row's reader gives in further columns."""
    rows: dict[int, Recording] = {}
    for at, (label, read) in enumerate(zip(covariates.index, readers, strict=True)):
        record = "_".join(map(str, label)) if isinstance(label, tuple) else str(label)
        try:
            with about(record):
                rows[at] = read()
        except DataError as error:
            if errors == "raise" or (at == len(readers) - 1 and not rows):
                raise
            report([Problem(record, error.reason, failed=True)])
    result = covariates.iloc[list(rows)].copy()
    for name in dict.fromkeys(name for row in rows.values() for name in row):
        result[name] = cell_series((row.get(name) for row in rows.values()), result.index)
    return result
