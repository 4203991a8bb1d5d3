"""A DataFrame as a table, so that data in memory meets the same readers as a file.

Every cell can be read as the text that a CSV file would hold. Numbers and times also keep their
values, so the readers need not write and parse that text.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from importlib.util import find_spec
from typing import IO, Any, Self, overload

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.errors import DataError
from sleeptransform.io.options import ReadOptions
from sleeptransform.io.text._bytes.cells import Bytes, Cells, numbered
from sleeptransform.io.text._bytes.grid import Grid, Integers
from sleeptransform.io.text.dates import Stamps
from sleeptransform.io.text.decoding import as_damage
from sleeptransform.io.text.numbers import line_numbers
from sleeptransform.io.text.splitting import Sheet
from sleeptransform.io.text.table import Table
from sleeptransform.io.text.zones import known_zone
from sleeptransform.numerics.types import Floats
from sleeptransform.recordings.clock import DAY_S
from sleeptransform.recordings.limits import check_table

_TICKS_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


class FrameTable(Table):
    """The columns of a DataFrame. A row's line is its position, so line 0 is the first row."""

    def __init__(self, frame: pd.DataFrame, options: ReadOptions) -> None:
        super().__init__(Sheet([], ","), [], 0, options)
        self.lines = line_numbers(np.arange(len(frame), dtype=np.int32))
        self.names = [_name_of(name, kind) for name, kind in frame.dtypes.items()]
        self.names_in_file = list(self.names)
        self._frame = frame
        self._whole: dict[int, Cells] = {}  # Every part of the table shares these.
        self._is_whole = True

    @property
    def rows(self) -> Sequence[list[str]]:
        return _Rows(self)

    def select(self, keep: NDArray[Any] | slice) -> Self:
        part = super().select(keep)
        part._is_whole = False
        return part

    def _read_cells(self, position: int) -> Cells:
        if position not in self._whole:
            self._whole[position] = _cells_of(self._frame.iloc[:, position])
        cells = self._whole[position]
        return cells if self._is_whole else cells.select(np.asarray(self.lines))

    @cached_property
    def _decimal(self) -> str | None:
        return self.options.decimal


def sheet_of_frame(frame: pd.DataFrame) -> Sheet:
    """A frame as rows of text under a header, as a worksheet gives them."""
    table = FrameTable(frame, ReadOptions())
    cells = (column.cells for column in table.columns())
    return Sheet([table.names, *zip(*cells, strict=True)], "")


def with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """A frame whose named index levels are columns. An unnamed index of times is ``time``."""
    levels = {}
    for at, name in enumerate(frame.index.names):
        if name is None and frame.index.get_level_values(at).dtype.kind in "mM":
            name = "time"
        if name is not None and name not in frame.columns:
            levels[name] = frame.index.get_level_values(at).array
    if not levels:
        return frame
    return pd.concat([pd.DataFrame(levels), frame.reset_index(drop=True)], axis=1)


def read_parquet(stream: IO[bytes]) -> pd.DataFrame:
    """The table in a Parquet file, with a stored index as columns."""
    require_pyarrow()
    from pyarrow.parquet import read_metadata

    with as_damage("Parquet file"):
        shape = read_metadata(stream)
        check_table(shape.num_rows, shape.num_columns, shape.num_rows * shape.num_columns)
        return with_index_as_columns(pd.read_parquet(stream, engine="pyarrow"))


def require_pyarrow() -> None:
    if find_spec("pyarrow") is None:
        raise DataError(
            "Parquet files need pyarrow. Install it with: pip install 'sleeptransform[parquet]'",
            kind="no_pyarrow",
        )


def _name_of(name: object, kind: Any) -> str:
    """A column of timedeltas is read as seconds, whatever unit its name has."""
    text = str(name).strip()
    return f"{text} [s]" if kind.kind == "m" else text


def _cells_of(column: pd.Series) -> Cells:
    if column.dtype.kind == "M":
        return _time_cells(pd.DatetimeIndex(column))
    if column.dtype.kind == "m":
        return NumberCells(pd.TimedeltaIndex(column).total_seconds().to_numpy())
    if column.dtype.kind in "iuf":
        if isinstance(column.dtype, np.dtype):
            return NumberCells(column.to_numpy())
        return NumberCells(column.to_numpy(float, na_value=np.nan))
    try:
        codes, values = pd.factorize(column)
    except TypeError:  # Cells such as lists cannot be compared, but they can be shown.
        codes, values = pd.factorize(column.map(repr))
    return CodedCells.of_codes(map(_as_text, values.tolist()), codes)


def _time_cells(times: pd.DatetimeIndex) -> "TimeCells":
    first = times[:1000].dropna()
    are_dates = times.tz is None and first.is_normalized and times.dropna().is_normalized
    return TimeCells(times.array, are_dates)


def _as_text(value: Any) -> str:
    if isinstance(value, float):
        if value != value:
            return ""
        return str(int(value)) if value.is_integer() and abs(value) < 1e18 else repr(value)
    return str(value).strip()


class CodedCells(Cells):
    """Cells that are held as a list of different texts, and each row's place in that list."""

    @classmethod
    def of_codes(cls, texts: Iterable[str], codes: Integers) -> Self:
        """The cells ``texts[code]``, as ``pandas.factorize`` gives them. -1 is an empty cell."""
        seen: dict[str, int] = {}
        places = numbered([*texts, ""], seen)
        grid = Grid.of([text] for text in seen)
        if len(seen) < places.size or codes.min(initial=0) < 0:
            return cls(grid, places[codes], 0)
        cells = cls(grid, codes.astype(np.int32), 0)
        cells.distinct = list(seen)[:-1], cells._numbers  # They need not be found a second time.
        return cells

    @cached_property
    def distinct(self) -> tuple[list[str], Integers]:
        places, used = pd.factorize(self._numbers, size_hint=256)
        return list(Cells(self._grid, used, 0)), places.astype(np.int32)


class _ValueCells(Cells):
    """Cells that are held as an array of values. Their text is written only if it is asked for."""

    def __init__(self, array: Any) -> None:
        self._array = array

    def _texts(self, values: Any) -> list[str]:
        raise NotImplementedError

    @cached_property
    def _written(self) -> CodedCells:
        codes, values = pd.factorize(self._array)
        return CodedCells.of_codes(self._texts(values), codes)

    @cached_property
    def distinct(self) -> tuple[list[str], Integers]:
        return self._written.distinct

    def matrices(self) -> Iterator[tuple[slice, Bytes]]:
        return self._written.matrices()

    def begin_with(self, letter: str) -> NDArray[np.bool_]:
        return self._written.begin_with(letter)

    def __len__(self) -> int:
        return len(self._array)

    @overload
    def __getitem__(self, at: int) -> str: ...
    @overload
    def __getitem__(self, at: slice) -> list[str]: ...
    def __getitem__(self, at: int | slice) -> str | list[str]:
        if isinstance(at, slice):
            return self._texts(self._array[at])
        return self._texts([self._array[at]])[0]


class NumberCells(_ValueCells):
    """Numbers, with NaN for an empty cell."""

    @property
    def values(self) -> Floats:
        return np.asarray(self._array, float)

    def select(self, keep: NDArray[Any] | slice) -> Self:
        return type(self)(self._array[keep])

    def _texts(self, values: Any) -> list[str]:
        return list(map(_as_text, np.asarray(values).tolist()))


class TimeCells(_ValueCells):
    """Times, as a pandas array with or without a zone. Dates are written without a time of day."""

    def __init__(self, array: Any, are_dates: bool) -> None:
        super().__init__(array)
        self._are_dates = are_dates

    def select(self, keep: NDArray[Any] | slice) -> Self:
        return type(self)(self._array[keep], self._are_dates)

    @property
    def zone_name(self) -> str | None:
        """The name of the times' zone, such as "Europe/Oslo"; None for UTC or a bare offset."""
        name = str(self._array.tz)
        return name if self._array.tz and name != "UTC" and known_zone(name) else None

    def stamps(self) -> Stamps:
        """What :func:`parse_stamps` would give for the text."""
        times, per_second = self._array, _TICKS_A_SECOND[self._array.unit]
        wall = times.asi8 if times.tz is None else times.tz_localize(None).asi8
        whole_days = wall // (DAY_S * per_second)
        day = whole_days.astype(float)
        time_s = (wall - whole_days * (DAY_S * per_second)) / per_second
        if times.tz is None:
            offset_s = np.full(day.size, np.nan)
        else:
            offset_s = (wall - times.asi8) / per_second
        is_empty = times.isna()
        day[is_empty] = time_s[is_empty] = offset_s[is_empty] = np.nan
        if self._are_dates:
            time_s[:] = np.nan
        return Stamps(day, time_s, offset_s)

    def _texts(self, values: Any) -> list[str]:
        return [
            "" if time is pd.NaT else str(time.date() if self._are_dates else time)
            for time in values
        ]


class _Rows(Sequence[list[str]]):
    """A table's rows as lists of text, each made from the columns when it is asked for."""

    def __init__(self, table: Table) -> None:
        self._table = table

    def __len__(self) -> int:
        return len(self._table.lines)

    @overload
    def __getitem__(self, at: int) -> list[str]: ...
    @overload
    def __getitem__(self, at: slice) -> list[list[str]]: ...
    def __getitem__(self, at: int | slice) -> list[str] | list[list[str]]:
        if isinstance(at, slice):
            return [self[row] for row in range(len(self))[at]]
        return [column.cells[at] for column in self._table.columns()]
