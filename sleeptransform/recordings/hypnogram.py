"""A sequence of scored epochs."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from sleeptransform import thumbnails
from sleeptransform.errors import DataError
from sleeptransform.messages import argument
from sleeptransform.numerics.runs import runs
from sleeptransform.parameters import FLAG, NUMBER, POSITIVE
from sleeptransform.recordings.cell import Cell, are_annotations, cells_in_annotations
from sleeptransform.recordings.clock import (
    as_start,
    crop_range,
    holds_times,
    index_seconds,
    offset_of,
    shifted,
    time_index,
)
from sleeptransform.recordings.limits import check_epochs
from sleeptransform.recordings.signal import (
    is_on_grid,
    require_series,
    start_of_series,
    step_of_index,
)
from sleeptransform.recordings.stages import (
    LABELS,
    LIGHT,
    UNSCORED,
    Coding,
    S,
    encode,
    split_coarse,
)

# What labels say about themselves, and what holds where they say nothing.
_USUAL_TRAITS: Mapping[str, bool | None] = {
    "shows_brief_wake": True,
    "shows_naps": True,
    "lists_sleeps": None,
}
_FIRST_TRAIT = 6
_USUAL_EPOCH_S = 30
_TOP_TO_BOTTOM = ("W", "MT", "R", "S", "N1", "N2", "N3", "N4")


class Hypnogram(Cell):
    """Sleep stages, or sleep and wake, in epochs of equal length.

    A hypnogram cannot be changed. Its methods return a new one.

    Parameters
    ----------
    stages : sequence
        One label for each epoch, in any usual spelling: ``W N1 N2 N3 N4 R``, ``S`` (asleep, stage
        unknown), ``MT`` (movement) or ``?`` (unscored). None and NaN are unscored. ``deep`` is
        ``N3``. ``NREM`` and ``light`` show as ``S``, and are named in ``coarse_stage``. A Series
        that is indexed by time is read as by :meth:`from_series`, so its clock and gaps are kept.
        An ``mne.Annotations`` is read as the file that it came from would be.
    epoch_s : float, optional
        Length of an epoch in seconds. By default it is 30, or the step of a Series' time index.
    start : datetime, time or str, optional
        Clock time of the first epoch.
    coding : {"aasm", "rk"} or dict, optional
        What each number means, if the stages are numbers. This is never guessed.
    lights_off_s, lights_on_s : float, optional
        Seconds from ``start``. Extractors measure the time between them.

    Attributes
    ----------
    stages : ndarray of str
        One label for each epoch, read-only.
    n_epochs : int
        How many epochs there are, unscored ones included.
    duration_s : float
        The length in seconds.
    shows_brief_wake, shows_naps : bool
        Whether the method that made the labels can see these. Features that need them are NaN if
        it cannot. Set them with :meth:`with_traits`.
    lists_sleeps : bool or None
        Whether the labels are a device's list of whole sleeps.

    See Also
    --------
    read_hypnogram : Read one from a file.
    from_long : Make the hypnograms of many people from one long table.

    Examples
    --------
    >>> night = Hypnogram(["Wake", "N1", "Sleep stage 2", "REM", None])
    >>> night.stages.tolist()
    ['W', 'N1', 'N2', 'R', '?']
    >>> Hypnogram([0, 1, 2, 4, -1], coding="aasm") == night
    True
    """

    __slots__ = ()
    _fields = (
        *("start", "codes", "epoch_s", "lights_off_s", "lights_on_s", "coarse_stage"),
        *_USUAL_TRAITS,
        "main_sleep_s",
    )
    _added_fields: ClassVar[Mapping[str, Any]] = {
        "coarse_stage": None,
        **_USUAL_TRAITS,
        "main_sleep_s": None,
    }

    def __init__(
        self,
        stages: Iterable[Any],
        *,
        epoch_s: float | None = None,
        start: Any = None,
        coding: Coding = None,
        lights_off_s: float | None = None,
        lights_on_s: float | None = None,
    ) -> None:
        if are_annotations(stages):
            night = _in_annotations(stages, coding=coding, epoch_s=epoch_s)
            off_s = night.lights_off_s if lights_off_s is None else lights_off_s
            on_s = night.lights_on_s if lights_on_s is None else lights_on_s
            night = night.with_lights(off_s, on_s)
            self._state = (night if start is None else night.with_start(start))._state
            return
        codes = encode(stages, coding)
        if holds_times(stages) and codes.size:
            epoch_s = step_of_index(stages, "epoch_s", epoch_s) or _USUAL_EPOCH_S
            codes, own_start = _placed_by_time(codes, stages.index, epoch_s, as_start(start))  # type: ignore[attr-defined]
            start = start_of_series(stages, own_start, start)
        epoch_s = _USUAL_EPOCH_S if epoch_s is None else epoch_s
        self._state = _checked(codes, epoch_s, start, lights_off_s, lights_on_s)

    @classmethod
    def from_series(
        cls,
        series: pd.Series,
        *,
        epoch_s: float | None = None,
        start: Any = None,
        coding: Coding = None,
    ) -> Self:
        """Put each label at its own time. An epoch that has no row is unscored.

        Parameters
        ----------
        series : pandas.Series
            One label for each epoch, in any order. It is indexed by clock time, or by seconds or
            timedeltas from ``start``.
        epoch_s : float, optional
            By default the usual interval between the labels.
        start : datetime, time or str, optional
            Clock time of 0 s, for an index of seconds.
        coding : {"aasm", "rk"} or dict, optional
            What each number means, if the stages are numbers.

        Examples
        --------
        >>> times = pd.to_datetime(["2025-03-10 23:00", "2025-03-10 23:01", "2025-03-10 23:03"])
        >>> night = Hypnogram.from_series(pd.Series(["W", "N1", "N2"], times))
        >>> night.epoch_s, night.stages.tolist()
        (60.0, ['W', 'N1', '?', 'N2'])
        """
        require_series(series)
        if epoch_s is None and isinstance(series.index, pd.RangeIndex) and series.index.step == 1:
            raise DataError(
                "The Series' index only counts its rows. Index it by time, as in "
                "table.set_index('time')['stage'], or use Hypnogram(series) for epochs of 30 s."
            )
        if epoch_s is None:
            epoch_s = step_of_index(series, "epoch_s", None) or _USUAL_EPOCH_S
        POSITIVE.check("epoch_s", epoch_s)
        codes, start = _placed_by_time(
            encode(series, coding), series.index, epoch_s, as_start(start)
        )
        return cls.from_codes(codes, epoch_s=epoch_s, start=start)

    @classmethod
    def from_codes(
        cls,
        codes: ArrayLike,
        *,
        epoch_s: float = 30,
        start: Any = None,
        lights_off_s: float | None = None,
        lights_on_s: float | None = None,
    ) -> Self:
        """Build a hypnogram from stage codes, numbered as in :attr:`codes`."""
        array = np.asarray(codes)
        if array.size and (array.min() < 0 or array.max() > LIGHT):
            raise DataError(
                "These are not stage codes. Use Hypnogram(stages), and say what they mean with "
                + argument("coding")
                + "."
            )
        return cls._from_state(_checked(array, epoch_s, start, lights_off_s, lights_on_s))

    @property
    def codes(self) -> NDArray[np.int8]:
        """One code an epoch (read-only): W 0, N1-N4 1-4, R 5, MT 6, S 7, unscored 9."""
        return np.frombuffer(self._state[1], dtype=np.int8)

    @property
    def stages(self) -> NDArray[np.str_]:
        """One label an epoch (read-only)."""
        labels = LABELS[self.codes]
        labels.flags.writeable = False
        return labels

    @property
    def epoch_s(self) -> float:
        return self._state[2]

    @property
    def lights_off_s(self) -> float | None:
        return self._state[3]

    @property
    def lights_on_s(self) -> float | None:
        return self._state[4]

    @property
    def coarse_stage(self) -> str | None:
        """What the ``S`` epochs are: "NREM", "light" (N1 or N2), or None for any stage."""
        return self._state[5]

    @property
    def shows_brief_wake(self) -> bool:
        """False if the method behind the labels cannot see an awakening of a few minutes."""
        return self._state[6]

    @property
    def shows_naps(self) -> bool:
        """False if the method behind the labels looks only for each day's main sleep."""
        return self._state[7]

    @property
    def lists_sleeps(self) -> bool | None:
        """True for a device's list of whole sleeps, False for other labels, None if not stated."""
        return self._state[8]

    @property
    def traits(self) -> dict[str, bool | None]:
        """What the labels say about themselves, as the arguments of :meth:`with_traits`."""
        return dict(zip(_USUAL_TRAITS, self._state[_FIRST_TRAIT:-1], strict=True))

    @property
    def main_sleep_s(self) -> tuple[float, float] | None:
        """For one night that was cut from a longer recording, where its main sleep lies."""
        return self._state[-1]

    @property
    def n_epochs(self) -> int:
        return len(self._state[1])

    @property
    def duration_s(self) -> float:
        return self.n_epochs * self.epoch_s

    @property
    def extent_s(self) -> tuple[float, float]:
        return 0.0, self.duration_s

    @property
    def offsets_s(self) -> NDArray[np.float64]:
        """Seconds from ``start`` to the beginning of each epoch."""
        return np.arange(self.n_epochs, dtype=float) * self.epoch_s

    @property
    def in_bed_s(self) -> tuple[float, float]:
        """Lights off and on, held within the recording; its ends where they are not set."""
        off, on = self.lights_off_s, self.lights_on_s
        return max(off or 0.0, 0.0), self.duration_s if on is None else min(on, self.duration_s)

    def codes_at(self, offsets_s: ArrayLike, *, in_bed: bool = False) -> NDArray[np.int8]:
        """The stage code at each offset: unscored outside the recording, or outside the lights."""
        offsets = np.asarray(offsets_s, dtype=float)
        first_s, last_s = self.in_bed_s if in_bed else self.extent_s
        epochs = np.clip(offsets / self.epoch_s + 1e-9, 0, self.n_epochs - 1).astype(np.intp)
        inside = (offsets >= first_s) & (offsets < last_s)
        return np.where(inside, self.codes[epochs], np.int8(UNSCORED))

    def with_lights(
        self, lights_off_s: float | None = None, lights_on_s: float | None = None
    ) -> Self:
        """The same night with these lights times; None unsets one."""
        state = _checked(self.codes, self.epoch_s, self.start, lights_off_s, lights_on_s)
        return self._from_state((*state[:5], *self._state[5:]))

    def with_traits(
        self,
        *,
        shows_brief_wake: bool | None = None,
        shows_naps: bool | None = None,
        lists_sleeps: bool | None = None,
    ) -> Self:
        """The same labels, with a statement of what they are and what they can show.

        A trait that is left at None stays as it is. Traits play no part in ``==``.

        Parameters
        ----------
        shows_brief_wake : bool, optional
            If False, the wake, efficiency and awakenings of the main sleep are NaN.
        shows_naps : bool, optional
            If False, the features of naps and of sleep by day are NaN.
        lists_sleeps : bool, optional
            True if a device listed these sleeps, each from its beginning to its end. A night then
            counts without scored wake around it.

        Examples
        --------
        >>> Hypnogram(["W", "S", "W"]).with_traits(shows_naps=False).shows_naps
        False
        """
        traits = self.traits
        for name, value in zip(traits, (shows_brief_wake, shows_naps, lists_sleeps), strict=True):
            if value is not None:
                FLAG.check(name, value)
                traits[name] = bool(value)
        return self._from_state((*self._state[:_FIRST_TRAIT], *traits.values(), self.main_sleep_s))

    def with_main_sleep(self, onset_s: float, offset_s: float) -> Self:
        """The same labels as one night, whose main sleep was found in a longer recording."""
        return self._from_state((*self._state[:-1], (float(onset_s), float(offset_s))))

    def with_codes(self, codes: ArrayLike) -> Self:
        """Other codes, with the same start, epochs, lights, ``coarse_stage`` and traits."""
        off, on = self._state[3:5]
        night = self.from_codes(
            codes, epoch_s=self.epoch_s, start=self.start, lights_off_s=off, lights_on_s=on
        )
        kept = self.coarse_stage if S in night.codes else None
        traits = self._state[_FIRST_TRAIT:]
        return self._from_state((*night._state[:5], night.coarse_stage or kept, *traits))

    def with_start(self, start: Any) -> Self:
        """The same night from another clock time; None takes the clock away."""
        return self._from_state((as_start(start), *self._state[1:]))

    def crop(self, start_s: Any = None, stop_s: Any = None) -> Self:
        """The epochs that begin from ``start_s`` up to, not including, ``stop_s``.

        Each is in seconds from the hypnogram's start, or is a date and time. Lights times that lie
        outside the part that is kept are unset.
        """
        start_s, stop_s = offset_of(start_s, self.start), offset_of(stop_s, self.start)
        first, stop = crop_range(start_s, stop_s, self.epoch_s, self.n_epochs)
        cut_s, kept_s = first * self.epoch_s, (stop - first) * self.epoch_s
        off, on = (None if at is None else at - cut_s for at in self._state[3:5])
        off = off if off is not None and 0 <= off < kept_s else None
        on = on if on is not None and 0 < on <= kept_s else None
        start, codes = shifted(self.start, cut_s), self._state[1][first:stop]
        coarse = self.coarse_stage if S in codes else None
        traits = self.traits.values()
        return self._from_state((start, codes, self.epoch_s, off, on, coarse, *traits, None))

    def to_series(self) -> pd.Series:
        """The labels, indexed by clock time, or by seconds where there is no clock."""
        return pd.Series(self.stages, index=time_index(self.start, self.offsets_s), name="stage")

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return super().__eq__(other)
        return self._state[:_FIRST_TRAIT] == other._state[:_FIRST_TRAIT]

    def __hash__(self) -> int:
        return hash(self._state[:_FIRST_TRAIT])

    def __repr__(self) -> str:
        return f"Hypnogram({self.n_epochs} x {self.epoch_s:g} s, {self._length_and_start()})"

    def _repr_html_(self) -> str:
        firsts, stops = runs(self.codes)
        stages = self.stages[firsts]
        shown = [stage for stage in _TOP_TO_BOTTOM if stage in stages]
        scored = np.isin(stages, shown)
        rows = np.array([shown.index(stage) for stage in stages[scored]], dtype=float)
        begins, ends = firsts[scored] / self.n_epochs, stops[scored] / self.n_epochs
        return thumbnails.bars(repr(self), shown, rows, begins, ends)


def _in_annotations(annotations: Any, **options: Any) -> Hypnogram:
    cells = cells_in_annotations(annotations, **options)
    night = cells.get("hypnogram", cells.get("sleep_wake"))
    if night is None:
        raise DataError(
            "The annotations hold no sleep stages. If their stages are numbers or have unusual "
            "names, say what they mean with " + argument("coding") + ".",
            kind="no_stages",
        )
    return night


def _placed_by_time(
    codes: NDArray[np.int8], index: pd.Index, epoch_s: float, start: pd.Timestamp | None
) -> tuple[NDArray[np.int8], pd.Timestamp | None]:
    """The codes in the order of their times, with gaps unscored, and the time of the first."""
    if codes.size == 0:
        return codes, start
    origin, seconds = index_seconds(index, start)
    if not is_on_grid(seconds, epoch_s):
        raise DataError(
            f"The labels' times are not evenly spaced, in epochs of {epoch_s:g} s. If each row is "
            "a bout that lasts until the next, read them with from_long."
        )
    first_s = seconds.min()
    if origin is None and first_s > 0 and is_on_grid(np.array([0, first_s]), epoch_s):
        first_s = 0.0  # Without a clock, only a shared zero keeps it aligned with its row.
    places = np.rint((seconds - first_s) / epoch_s).astype(np.intp)
    check_epochs(places.max() + 1)
    placed = np.full(places.max() + 1, UNSCORED, dtype=np.int8)
    placed[places] = codes
    if (differs := placed[places] != codes).any():
        raise DataError(
            f"There are different labels for {index[np.argmax(differs)]}. If the clocks went back "
            "then, give the index its time zone. If the labels are of several people, use "
            "from_long."
        )
    return placed, shifted(origin, first_s)


def _checked(
    codes: NDArray[Any], epoch_s: float, start: Any, off: float | None, on: float | None
) -> tuple[Any, ...]:
    POSITIVE.check("epoch_s", epoch_s)
    if codes.size == 0:
        raise DataError("A hypnogram needs at least one epoch, and no stages were given.")
    check_epochs(codes.size)
    off, on = _lights_time("lights_off_s", off), _lights_time("lights_on_s", on)
    duration_s = codes.size * epoch_s
    if max(off or 0, 0) >= (duration_s if on is None else min(on, duration_s)):
        raise DataError(
            f"No epoch lies between lights off ({off} s) and lights on ({on} s): the hypnogram "
            f"lasts {duration_s:g} s. Give both in seconds from its start, lights off first."
        )
    codes, coarse = split_coarse(codes)
    stored = codes.astype(np.int8, copy=False).tobytes()
    return as_start(start), stored, float(epoch_s), off, on, coarse, *_USUAL_TRAITS.values(), None


def _lights_time(name: str, value: float | None) -> float | None:
    if value is None or pd.isna(value) is True:
        return None
    NUMBER.check(name, value)
    return float(value)


def as_hypnogram(value: Any) -> Hypnogram:
    """Take a Hypnogram, a ``yasa.Hypnogram`` or a plain sequence of labels."""
    if isinstance(value, Hypnogram):
        return value
    if hasattr(value, "hypno") and hasattr(value, "sampling_frequency"):
        epoch_s = round(1 / value.sampling_frequency, 6)
        return Hypnogram(value.hypno, epoch_s=epoch_s, start=value.start)
    return Hypnogram(value)
