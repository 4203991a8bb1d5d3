"""An evenly sampled measurement."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from sleeptransform import thumbnails
from sleeptransform.errors import DataError, warn
from sleeptransform.numerics import arithmetic
from sleeptransform.parameters import POSITIVE, TEXT, number, one_of
from sleeptransform.recordings.cell import Cell
from sleeptransform.recordings.clock import (
    as_start,
    crop_range,
    holds_times,
    index_seconds,
    local_seconds,
    offset_of,
    shifted,
    time_index,
)
from sleeptransform.recordings.limits import check_samples, only_possible
from sleeptransform.recordings.units import ACTIGRAPH_COUNTS, ACTIWATCH_COUNTS

_JITTER_STEPS = 0.25
_UNIT = TEXT.or_none()
_HOW, _MIN_VALID = one_of("mean", "sum"), number(at_least=0, at_most=1).or_none()
_MEASURED_IN: Mapping[str | None, str] = {
    "bpm": "heart_rate",
    ACTIWATCH_COUNTS: "activity",
    ACTIGRAPH_COUNTS: "activity",
}


class Signal(Cell):
    """Values at a fixed step, such as SpO2, heart rate or activity counts.

    A signal cannot be changed. Its methods return a new one.

    Parameters
    ----------
    values : array-like
        One number for each sample. NaN is missing, and so is an infinite value. A Series that is
        indexed by time is read as by :meth:`from_series`, so its clock and its gaps are kept.
    step_s : float
        Seconds between samples. It may be left out for a Series that is indexed by time.
    start : datetime, time or str, optional
        Clock time of the first sample. With a time zone, changes of the clocks are followed.
    unit : str, optional
        Such as "actiwatch_counts", "actigraph_counts", "g", "mg", "bpm", "%" or "lux". None means
        that it is not known.

    Attributes
    ----------
    values : ndarray of float
        The samples, read-only.
    n_samples : int
        How many samples there are, missing ones included.
    duration_s : float
        The length in seconds.

    See Also
    --------
    Hypnogram : Sleep stages, or sleep and wake.
    from_long : Make the signals of many people from one long table.

    Examples
    --------
    >>> rate = Signal([60, 62, None, 70], step_s=30, start="2025-03-10 23:00", unit="bpm")
    >>> rate
    Signal(4 x 30 s, 2 min from 2025-03-10 23:00, bpm)
    >>> rate.resample(60).values
    array([61., 70.])
    """

    __slots__ = ()
    _fields = ("start", "values", "step_s", "unit")
    _pickle_version = 2
    _added_fields: ClassVar[Mapping[str, Any]] = {"unit": None}

    def __init__(
        self,
        values: ArrayLike,
        *,
        step_s: float | None = None,
        start: Any = None,
        unit: str | None = None,
    ) -> None:
        if holds_times(values):
            step_s = step_of_index(values, "step_s", step_s)
            timed = self.from_series(values, step_s=step_s, start=start, unit=unit)
            self._state = (start_of_series(values, timed.start, start), *timed._state[1:])
            return
        POSITIVE.check("step_s", step_s)
        _UNIT.check("unit", unit)
        array = _as_numbers(values)
        check_samples(array.size)
        # One NaN and one zero bit pattern, so that equal signals have equal bytes.
        canonical = (array + 0.0).astype("<f8", copy=False)
        canonical[~np.isfinite(canonical)] = np.nan
        self._state = (as_start(start), canonical.tobytes(), float(cast(float, step_s)), unit)

    @classmethod
    def from_series(
        cls,
        series: pd.Series,
        *,
        step_s: float | None = None,
        start: Any = None,
        unit: str | None = None,
    ) -> Self:
        """Average samples at any times into bins of ``step_s``; an empty bin is missing.

        Readings that cannot be true become missing, as they do in a file: a heart rate outside 20
        to 250, negative counts, and an SpO2 of 0. The unit or the Series' name says which it is.

        Parameters
        ----------
        series : pandas.Series
            Indexed by clock time, or by seconds or timedeltas from ``start``.
        step_s : float, optional
            By default the usual interval between the samples.
        start : datetime, time or str, optional
            Clock time of 0 s, for an index of seconds.
        unit : str, optional
            The unit of the values.

        Examples
        --------
        >>> times = pd.to_datetime(["2025-03-10 23:00", "2025-03-10 23:01", "2025-03-10 23:03"])
        >>> Signal.from_series(pd.Series([5, 0, 12], times)).values
        array([ 5.,  0., nan, 12.])
        """
        require_series(series)
        values = _possible_values(series, unit)
        origin, seconds = index_seconds(series.index, as_start(start))
        if step_s is None:
            step_s = usual_step(seconds)
        POSITIVE.check("step_s", step_s)
        first_s = float(seconds.min())
        if origin is None and first_s > 0:
            first_s = 0.0  # Without a clock, only a shared zero keeps it aligned with its row.
        steps = (seconds - first_s) / step_s
        if np.abs(steps - np.rint(steps)).max() < _JITTER_STEPS:
            bins = np.rint(steps)
            _warn_of_repeated_times(series.index, values)
        else:
            clock_s = float(local_seconds(origin, first_s))
            first_s -= clock_s % step_s
            bins = np.floor((seconds - first_s) / step_s + 1e-6)
        if origin is None and first_s < 0:
            warn(
                f"Times begin at {first_s:g} s and there is no clock, so the signal's own 0 s is "
                "that moment. To align it with other recordings, give them all a start.",
                kind="negative_times",
            )
        check_samples(bins.max() + 1)
        means = arithmetic.bin_means(bins, np.where(np.isfinite(values), values, np.nan))
        return cls(means, step_s=step_s, start=shifted(origin, first_s), unit=unit)

    @property
    def values(self) -> NDArray[np.float64]:
        """The samples (read-only); NaN is missing."""
        return np.frombuffer(self._state[1], dtype="<f8")

    @property
    def step_s(self) -> float:
        return self._state[2]

    @property
    def unit(self) -> str | None:
        """What the values measure; None if that is not known."""
        return self._state[3]

    @property
    def n_samples(self) -> int:
        return len(self._state[1]) // 8

    @property
    def duration_s(self) -> float:
        return self.n_samples * self.step_s

    @property
    def extent_s(self) -> tuple[float, float]:
        return 0.0, self.duration_s

    @property
    def offsets_s(self) -> NDArray[np.float64]:
        """Seconds from ``start`` to each sample."""
        return np.arange(self.n_samples, dtype=float) * self.step_s

    def with_values(self, values: ArrayLike) -> Self:
        """Other values at the same start and step, in the same unit."""
        return type(self)(values, step_s=self.step_s, start=self.start, unit=self.unit)

    def with_unit(self, unit: str | None) -> Self:
        """The same values, said to be in this unit. Nothing is converted."""
        _UNIT.check("unit", unit)
        return self._from_state((*self._state[:3], unit))

    def crop(self, start_s: Any = None, stop_s: Any = None) -> Self:
        """The samples from ``start_s`` up to, not including, ``stop_s``.

        Each is in seconds from the signal's start, or is a date and time.
        """
        start_s, stop_s = offset_of(start_s, self.start), offset_of(stop_s, self.start)
        first, stop = crop_range(start_s, stop_s, self.step_s, self.n_samples)
        start = shifted(self.start, first * self.step_s)
        return self._from_state((start, self.values[first:stop].tobytes(), *self._state[2:]))

    def resample(self, step_s: float, how: str = "mean", *, min_valid: float | None = None) -> Self:
        """The signal at another step, in bins counted from its start.

        Parameters
        ----------
        step_s : float
            The new step. A finer one repeats each value.
        how : {"mean", "sum"}
            Use "sum" for counts. A missing sample is taken at its bin's mean, never as zero.
        min_valid : float, optional
            Share of a bin that must be present, or the bin is missing. By default any sample is
            enough for a mean, and a sum needs them all.
        """
        POSITIVE.check("step_s", step_s)
        _HOW.check("how", how)
        _MIN_VALID.check("min_valid", min_valid)
        ratio = step_s / self.step_s
        if abs(ratio - 1) < 1e-9:
            return self
        if ratio < 1:
            check_samples(self.n_samples / ratio)
            sources = np.arange(np.ceil(self.n_samples / ratio - 1e-6)) * ratio + 1e-9
            values = self.values[sources.astype(np.intp)]
        else:
            bins = (np.arange(self.n_samples, dtype=float) / ratio + 1e-9).astype(np.intp)
            sums, counts = arithmetic.bin_totals(bins, self.values)
            values = arithmetic.ratio(sums, counts)
            needed = float(how == "sum") if min_valid is None else min_valid
            values[counts < needed * np.floor(ratio + 1e-9) - 1e-9] = np.nan
        scale = ratio if how == "sum" else 1.0
        # Rounding undoes the division in the mean, so whole counts stay whole.
        scaled = np.round(values * scale, 9) if how == "sum" else values
        return type(self)(scaled, step_s=step_s, start=self.start, unit=self.unit)

    def to_series(self) -> pd.Series:
        """The values, indexed by clock time, or by seconds where there is no clock."""
        return pd.Series(self.values.copy(), index=time_index(self.start, self.offsets_s))

    def __eq__(self, other: object) -> bool:
        # Only two known units can differ, so a stored signal equals its file when read again.
        if not isinstance(other, Signal):
            return NotImplemented
        return self._state[:3] == other._state[:3] and len({self.unit, other.unit} - {None}) < 2

    def __hash__(self) -> int:
        return hash(self._state[:3])

    def __repr__(self) -> str:
        unit = f", {self.unit}" if self.unit else ""
        return f"Signal({self.n_samples} x {self.step_s:g} s, {self._length_and_start()}{unit})"

    def _repr_html_(self) -> str:
        return thumbnails.curve(repr(self), self.values)


def usual_step(seconds: NDArray[np.float64]) -> float:
    """The typical interval between sample times, unmoved by gaps and by jitter."""
    intervals = np.diff(np.unique(seconds))
    if intervals.size == 0:
        raise DataError("One sample time does not show the sampling step. Give the step too.")
    median = float(np.quantile(intervals, 0.5, method="lower"))
    regular = intervals[np.abs(intervals - median) < _JITTER_STEPS * median]
    mean = float(regular.mean())
    # Times printed to the millisecond turn 1/16 s into 62 and 63 ms; the mean recovers the rate.
    for exact in (round(median, 6), round(mean, 3), 1 / max(round(1 / mean), 1)):
        if exact > 0 and abs(exact - mean) * regular.size < _JITTER_STEPS * mean:
            return exact
    if regular.size == intervals.size:
        return mean
    return float(round(median)) if median > 1 else median


def require_series(series: Any) -> None:
    """Refuse anything but a pandas Series."""
    if not isinstance(series, pd.Series):
        kind = f"{type(series).__module__.partition('.')[0]} {type(series).__name__}"
        raise DataError(
            f"from_series needs a pandas Series that is indexed by time, not a {kind}. For a "
            "table with a column of times, in pandas or polars, use from_long."
        )


def step_of_index(series: pd.Series, name: str, given_s: float | None) -> float | None:
    """The step of a Series that is indexed by time. A step that is given must agree with it."""
    seconds = index_seconds(series.index, None)[1]
    if np.unique(seconds).size < 2:
        return given_s
    step_s = usual_step(seconds)
    if given_s is None:
        return step_s
    POSITIVE.check(name, given_s)
    if abs(given_s - step_s) > _JITTER_STEPS * step_s:
        raise DataError(
            f"The Series' index has steps of {step_s:g} s, but {name} is {given_s:g}. Leave {name} "
            "out to use the index, or pass series.to_numpy() if the index does not hold times."
        )
    return given_s


def start_of_series(series: pd.Series, own: pd.Timestamp | None, given: Any) -> pd.Timestamp | None:
    """A start that is given replaces that of an index of clock times."""
    has_clock = isinstance(series.index, pd.DatetimeIndex | pd.PeriodIndex)
    return as_start(given) if has_clock and given is not None else own


def is_on_grid(seconds: NDArray[np.float64], step_s: float) -> bool:
    """Whether sample times are whole steps apart, but for jitter."""
    steps = (seconds - seconds.min()) / step_s
    return bool(np.abs(steps - np.rint(steps)).max() < _JITTER_STEPS)


def _as_numbers(values: ArrayLike) -> NDArray[np.float64]:
    try:
        if isinstance(values, pd.Series):
            values = values.to_numpy(dtype=float, na_value=np.nan)
        if type(values) is not np.ndarray:  # It may be masked, or hold masked values.
            values = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"Signal values must be numbers, with NaN for missing: {error}.") from None
    if array.ndim != 1 or array.size == 0:
        raise DataError(
            f"A signal needs a flat sequence of one or more values, not shape {array.shape}."
        )
    return array


def _possible_values(series: pd.Series, unit: str | None) -> NDArray[np.float64]:
    values = _as_numbers(series)
    name = _MEASURED_IN.get(unit, str(series.name))
    possible = only_possible(name, values)
    if n_false := np.count_nonzero(np.isnan(possible) & np.isfinite(values)):
        warn(
            f"{n_false} values cannot be true readings of {name}, and are taken as missing.",
            kind="impossible_readings",
        )
    return possible


def _warn_of_repeated_times(index: pd.Index, values: NDArray[np.float64]) -> None:
    if index.is_unique:
        return
    n_values = pd.Series(values, index).groupby(level=0).nunique()
    if len(repeated := n_values.index[n_values > 1]):
        warn(
            f"{len(repeated)} times have several different values, which are averaged. The first "
            f"is {repeated[0]}. If the clocks went back then, give the index its time zone. If the "
            "values are of several people, use from_long.",
            kind="repeated_times_averaged",
        )
