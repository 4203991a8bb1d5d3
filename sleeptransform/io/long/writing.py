"""From a row for each recording to a long table, with a row for each moment."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.errors import DataError, about
from sleeptransform.frames import as_frame
from sleeptransform.io import vocabulary as names
from sleeptransform.io.formats.generic.declared import LIGHTS, MAIN_SLEEP, STEP
from sleeptransform.io.formats.generic.table_rows import rows_at_own_step
from sleeptransform.io.formats.scoring.core.epoch_grid import LONGEST_NIGHT_S
from sleeptransform.numerics.types import Floats
from sleeptransform.parameters import POSITIVE
from sleeptransform.recordings import Events, Hypnogram, Signal
from sleeptransform.recordings.clock import is_undated, offset_between, shifted, time_index
from sleeptransform.recordings.limits import check_samples
from sleeptransform.recordings.stages import IS_NREM, LABELS, UNSCORED, R, S
from sleeptransform.recordings.units import MILLI_G, OF_COLUMN

_STAGES = pd.CategoricalDtype(["W", "N1", "N2", "N3", "N4", "R", "light", "NREM", "S", "MT", "?"])
_PLAIN_SIGNALS = ("spo2", "heart_rate", "activity", "steps", "light", "angle")
_USUAL_TRAITS = Hypnogram(["W"]).traits
_PLACES = 6  # Times are compared to the microsecond.

_Sampled = Signal | Hypnogram


def to_long(X: Any, *, step_s: float | None = None) -> pd.DataFrame:
    """Turn recordings into a long table, with a row for each sample or epoch.

    Such a table suits seaborn, a mixed model or a Parquet file. :func:`from_long` gives the
    signals and labels back. Covariates and lists of events are left out.

    Parameters
    ----------
    X : DataFrame, Series or list
        A row for each recording, as from :func:`read_cohort` or :func:`from_long`.
    step_s : float, default=None
        The seconds between rows. Counts of activity and steps are summed, other signals are
        averaged, and a row gets the label that fills most of it. None keeps every sample as it is:
        a signal is then NaN between its own samples, and a label holds for its whole epoch.

    Returns
    -------
    DataFrame
        It has these columns.

        - ``id``: the index of ``X``. An index with several levels gives a column for each.
        - ``time``: the local clock time. Recordings without a clock have ``offset_s`` instead.
        - Each signal and each labelling, under its name in ``X``.
        - ``cycle``: the number of the sleep cycle, from 1, if ``X`` has ``cycles``.
        - ``timezone``, if the recordings are not all in one zone.
        - Columns such as ``activity_unit`` and ``activity_step_s``, where the values alone would
          not give the recording back.

    See Also
    --------
    from_long : The way back.
    write_table : Save the table as CSV or Parquet.
    CycleDetector : Add the column ``cycles``.

    Examples
    --------
    >>> import pandas as pd
    >>> from sleeptransform import Signal
    >>> counts = Signal([0, 5, 40, 10] * 5, step_s=30, start="2025-03-10 22:00")
    >>> X = pd.DataFrame({"activity": [counts]}, index=["a"])
    >>> to_long(X, step_s=60).head(2)
      id                time  activity
    0  a 2025-03-10 22:00:00       5.0
    1  a 2025-03-10 22:01:00      50.0
    """
    POSITIVE.or_none().check("step_s", step_s)
    frame = as_frame(X, _name_for(X))
    sampled = [name for name, cells in frame.items() if any(isinstance(c, _Sampled) for c in cells)]
    if not sampled:
        raise DataError("X has no signals or labels. Make it with read_cohort or from_long.")
    if not frame.index.is_unique:
        raise DataError("Some rows of X have the same id. Give each its own, as by reset_index.")
    cycles = frame["cycles"] if "cycles" in frame else [None] * len(frame)
    rows: dict[int, _Row] = {}
    for at, (record, spans) in enumerate(
        zip(frame[sampled].to_dict("records"), cycles, strict=True)
    ):
        if cells := {name: cell for name, cell in record.items() if isinstance(cell, _Sampled)}:
            with about(frame.index[at]):
                rows[at] = _Row(cells, spans, step_s)
    has_cycles = any(isinstance(each, Events) for each in cycles)
    return _joined(frame.index[list(rows)], list(rows.values()), sampled, has_cycles)


def _name_for(X: Any) -> str:
    """The column for a Series or a list of cells."""
    if isinstance(X, pd.Series) and X.name is not None:
        return str(X.name)
    is_listed = isinstance(X, pd.Series | list | tuple)
    return "value" if is_listed and any(isinstance(each, Signal) for each in X) else "hypnogram"


class _Row:
    """One recording's cells on common times. ``seconds`` count from the start of ``origin``."""

    def __init__(self, cells: Mapping[str, _Sampled], cycles: Any, step_s: float | None) -> None:
        self.origin = max(cells.values(), key=_how_well_timed)
        shifts = {name: offset_between(cell, self.origin) for name, cell in cells.items()}
        self.cells = dict(cells)
        if step_s is not None:
            first_s = min(shifts.values())
            for name, cell in cells.items():
                self.cells[name], skipped_s = _resampled(name, cell, shifts[name] - first_s, step_s)
                shifts[name] = first_s + skipped_s
        own_s = {
            name: np.round(cell.offsets_s + shifts[name], _PLACES)
            for name, cell in self.cells.items()
        }
        self.seconds = _union(list(own_s.values()))
        self._shifts = shifts
        self._own_rows = {name: np.searchsorted(self.seconds, each) for name, each in own_s.items()}
        self._cycles = cycles

    def values(self, name: str) -> NDArray[Any]:
        """A signal's values, or a labelling's places in the list of stages with -1 for none."""
        cell = self.cells[name]
        if isinstance(cell, Signal):
            return self.on_own_rows(name, cell.values)
        epochs = np.floor((self.seconds - self._shifts[name]) / cell.epoch_s + 1e-6).astype(np.intp)
        is_inside = (epochs >= 0) & (epochs < cell.n_epochs)
        labels = [
            cell.coarse_stage or "S" if code == S else each for code, each in enumerate(LABELS)
        ]
        places = _STAGES.categories.get_indexer(labels).astype(np.int8)
        return np.where(is_inside, places[cell.codes.take(epochs, mode="clip")], np.int8(-1))

    def on_own_rows(self, name: str, values: Any) -> Floats:
        spread = np.full(self.seconds.size, np.nan)
        spread[self._own_rows[name]] = values
        return spread

    def cycle_numbers(self) -> Floats:
        numbers = np.full(self.seconds.size, np.nan)
        if isinstance(self._cycles, Events):
            whole = self._cycles.select(self._cycles.label == "cycle")
            onset_s = whole.onset_s + offset_between(self._cycles, self.origin)
            spans = sorted(zip(onset_s, onset_s + whole.duration_s, strict=True))
            for number, span in enumerate(spans, 1):
                first, stop = np.searchsorted(self.seconds, np.round(span, _PLACES))
                numbers[first:stop] = number
        return numbers

    def reads_back_plainly(self, name: str) -> bool:
        """Whether the column alone gives this cell back, with no columns that describe it."""
        cell, n_rows = self.cells[name], self.seconds.size
        if self._own_rows[name].size < n_rows or n_rows < 2:
            return False
        if isinstance(cell, Signal):
            is_usual = name in _PLAIN_SIGNALS and cell.unit in (None, OF_COLUMN.get(name))
            is_filled = ~np.isnan(cell.values)
            keeps_step = cell.step_s <= 3600 and rows_at_own_step(self.seconds, is_filled) is None
            return is_usual and keeps_step and bool(is_filled.any())
        is_alone = sum(isinstance(each, Hypnogram) for each in self.cells.values()) == 1
        is_usual = 1 < cell.epoch_s <= 60 and not _attributes(cell)
        return is_alone and is_usual and name == _name_by_content(cell)


def _how_well_timed(cell: _Sampled) -> tuple[bool, bool, bool]:
    """A start with a date and a zone is the best origin for the others."""
    start = cell.start
    if start is None:
        return False, False, False
    return True, not is_undated(start), start.tz is not None


def _union(times: list[Floats]) -> Floats:
    if all(np.array_equal(each, times[0]) for each in times):
        return times[0]
    return np.unique(np.concatenate(times))


def _name_by_content(labels: Hypnogram) -> str | None:
    """The column under which the readers give these labels without a warning, if there is one."""
    if 2 * np.count_nonzero(labels.codes == UNSCORED) > labels.n_epochs:
        return None
    is_staged = labels.coarse_stage or (IS_NREM[labels.codes] | (labels.codes == R)).any()
    if not is_staged:
        return "sleep_wake"
    return "hypnogram" if labels.duration_s <= LONGEST_NIGHT_S else None


def _attributes(cell: _Sampled) -> dict[str, Any]:
    """What a cell has besides its values and times, unless that is the usual."""
    if isinstance(cell, Signal):
        return {} if cell.unit is None else {"unit": cell.unit}
    lights = {name: getattr(cell, name) for name in LIGHTS if getattr(cell, name) is not None}
    main_sleep = dict(zip(MAIN_SLEEP, cell.main_sleep_s or (), strict=False))
    traits = {name: each for name, each in cell.traits.items() if each != _USUAL_TRAITS[name]}
    return lights | main_sleep | traits


def _resampled(name: str, cell: _Sampled, shift_s: float, step_s: float) -> tuple[_Sampled, float]:
    """A cell that begins ``shift_s`` into a grid, on that grid; and where on it the result begins.

    Each sample is shared between the steps that it overlaps.
    """
    first = int(shift_s / step_s + 1e-6)
    n_steps = int(np.ceil((shift_s + cell.duration_s) / step_s - 1e-6)) - first
    check_samples(n_steps)
    edges_s = np.arange(first, first + n_steps + 1, dtype=np.float64) * step_s - shift_s
    start = shifted(cell.start, edges_s[0])
    if isinstance(cell, Hypnogram):
        return _most_common_labels(cell, edges_s, step_s).with_start(start), first * step_s
    is_valid = ~np.isnan(cell.values)
    n_valid = _sums_between(is_valid, edges_s / cell.step_s)
    sums = _sums_between(np.where(is_valid, cell.values, 0), edges_s / cell.step_s)
    if names.signal_name(name) in ("activity", "steps") and cell.unit != MILLI_G:
        values = np.where(n_valid > step_s / cell.step_s - 1e-6, sums, np.nan)
    else:
        values = np.divide(sums, n_valid, out=np.full(n_steps, np.nan), where=n_valid > 1e-6)
    return Signal(np.round(values, 9), step_s=step_s, start=start, unit=cell.unit), first * step_s


def _sums_between(values: NDArray[Any], edges: Floats) -> Floats:
    """The sum from each edge to the next. An edge within a sample takes its share of that."""
    edges = np.clip(np.round(edges, _PLACES), 0, values.size)
    cuts = np.union1d(edges, np.arange(values.size + 1))
    pieces = values[cuts[:-1].astype(np.intp)] * np.diff(cuts)
    steps = np.clip(np.searchsorted(edges, cuts[:-1], "right") - 1, 0, edges.size - 2)
    return np.bincount(steps, pieces, edges.size - 1).astype(float)


def _most_common_labels(labels: Hypnogram, edges_s: Floats, step_s: float) -> Hypnogram:
    present = np.unique(labels.codes)
    shares = [_sums_between(labels.codes == code, edges_s / labels.epoch_s) for code in present]
    codes = present[np.argmax(np.round(shares, _PLACES), axis=0)]
    stages = np.where(codes == S, labels.coarse_stage or "S", LABELS[codes])
    off_s, on_s = (
        None if at_s is None else at_s - edges_s[0]
        for at_s in (labels.lights_off_s, labels.lights_on_s)
    )
    resampled = Hypnogram(stages, epoch_s=step_s, lights_off_s=off_s, lights_on_s=on_s)
    return resampled.with_traits(**labels.traits)


def _joined(ids: pd.Index, rows: list[_Row], sampled: list[str], has_cycles: bool) -> pd.DataFrame:
    sizes = [row.seconds.size for row in rows]
    columns = {name: level.repeat(sizes) for name, level in _id_columns(ids).items()}
    times = _time_columns(rows)
    zones = times.pop("timezone", None)
    columns |= times | {name: _values(rows, name) for name in sampled}
    if has_cycles:
        columns["cycle"] = pd.array(np.concatenate([row.cycle_numbers() for row in rows]), "Int64")
    if zones is not None:
        columns["timezone"] = zones
    for name in sampled:
        if not all(row.reads_back_plainly(name) for row in rows if name in row.cells):
            columns |= _describing_columns(rows, name)
    return pd.DataFrame(columns)


def _id_columns(ids: pd.Index) -> dict[str, pd.Index]:
    if ids.nlevels == 1:
        return {"id": ids}
    return {
        name or ("id" if at == 0 else f"id_{at + 1}"): ids.get_level_values(at)
        for at, name in enumerate(ids.names)
    }


def _time_columns(rows: list[_Row]) -> dict[str, Any]:
    """One column cannot hold several zones, so such times are local, beside their zone's name."""
    starts = [row.origin.start for row in rows if row.origin.start is not None]
    n_zones = len({str(start.tz) for start in starts})
    columns: dict[str, Any] = {}
    if n_zones == 1 and starts[0].tz is not None:
        in_utc = np.concatenate([_times(row, "UTC") for row in rows])
        columns["time"] = pd.DatetimeIndex(in_utc, tz="UTC").tz_convert(starts[0].tz)
    elif starts:
        columns["time"] = np.concatenate([_times(row, None) for row in rows])
    if len(starts) < len(rows):
        columns["offset_s"] = np.concatenate(list(map(_offsets, rows)))
    if n_zones > 1:
        columns["timezone"] = _repeated(list(map(_zone_name, rows)), rows)
    return columns


def _offsets(row: _Row) -> Floats:
    return row.seconds if row.origin.start is None else np.full(row.seconds.size, np.nan)


def _zone_name(row: _Row) -> str | None:
    start = row.origin.start
    return None if start is None or start.tz is None else str(start.tz)


def _times(row: _Row, zone: str | None) -> NDArray[np.datetime64]:
    """The rows' clock readings in this zone, or else in their own."""
    if row.origin.start is None:
        return np.full(row.seconds.size, "NaT", "datetime64[us]")
    times = time_index(row.origin.start, row.seconds)
    return (times.tz_convert(zone) if zone else times).tz_localize(None).as_unit("us").to_numpy()


def _values(rows: list[_Row], name: str) -> Any:
    kinds = {type(row.cells[name]) for row in rows if name in row.cells}
    if len(kinds) > 1:
        raise DataError(f"Column {name!r} holds both signals and labels. Give each its own column.")
    absent = np.nan if kinds == {Signal} else np.int8(-1)
    values = np.concatenate(
        [
            row.values(name) if name in row.cells else np.full(row.seconds.size, absent)
            for row in rows
        ]
    )
    if kinds == {Signal}:
        return values
    return pd.Categorical.from_codes(values, dtype=_STAGES).remove_unused_categories()


def _describing_columns(rows: list[_Row], name: str) -> dict[str, Any]:
    steps, attributes = [], []
    for row in rows:
        cell = row.cells.get(name)
        if cell is None:
            steps.append(np.full(row.seconds.size, np.nan))
        else:
            step_s = cell.step_s if isinstance(cell, Signal) else cell.epoch_s
            steps.append(row.on_own_rows(name, step_s))
        attributes.append({} if cell is None else _attributes(cell))
    columns = {f"{name}_{STEP}": np.concatenate(steps)}
    for key in dict.fromkeys(key for each in attributes for key in each):
        columns[f"{name}_{key}"] = _repeated([each.get(key) for each in attributes], rows)
    return columns


def _repeated(values: list[Any], rows: list[_Row]) -> Any:
    """A value for each recording, on each of its rows."""
    is_text = any(isinstance(value, str) for value in values)
    array = pd.Categorical(values) if is_text else pd.array(values)
    return array.repeat([row.seconds.size for row in rows])
