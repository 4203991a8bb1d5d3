"""A sequence of scored epochs."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from sleeptransform.errors import DataError
from sleeptransform.parameters import FLAG, NUMBER, POSITIVE
from sleeptransform.recordings.cell import Cell
from sleeptransform.recordings.clock import as_start, crop_range, shifted, time_index
from sleeptransform.recordings.limits import check_epochs
from sleeptransform.recordings.stages import (
    LABELS,
    LIGHT,
    UNSCORED,
    Coding,
    S,
    encode,
    split_coarse,
)

# What labels say about themselves, and what holds where they say nothing. These end the state.
_USUAL_TRAITS: Mapping[str, bool | None] = {
    "shows_brief_wake": True,
    "shows_naps": True,
    "lists_sleeps": None,
}
_FIRST_TRAIT = 6


class Hypnogram(Cell):
    """Sleep stages, or sleep and wake, in epochs of equal length.

    Parameters
    ----------
    stages : sequence
        One label an epoch: ``W N1 N2 N3 N4 R``, ``S`` (asleep, stage unknown), ``MT`` (movement)
        or ``?``, in any usual spelling. None and NaN are unscored. ``NREM`` and ``light`` show as
        ``S`` and are named in ``coarse_stage``; ``deep`` is ``N3``.
    epoch_s : float
        Length of an epoch.
    start : datetime, time or str, optional
        Clock time of the first epoch.
    coding : {"aasm", "rk"} or dict, optional
        The meaning of integer stages, which is never guessed.
    lights_off_s, lights_on_s : float, optional
        Seconds from ``start``. Extractors measure between them.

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
    )
    _added_fields: ClassVar[Mapping[str, Any]] = {"coarse_stage": None, **_USUAL_TRAITS}

    def __init__(
        self,
        stages: Iterable[Any],
        *,
        epoch_s: float = 30,
        start: Any = None,
        coding: Coding = None,
        lights_off_s: float | None = None,
        lights_on_s: float | None = None,
    ) -> None:
        self._state = _checked(encode(stages, coding), epoch_s, start, lights_off_s, lights_on_s)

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
        """Build from the codes of :mod:`sleeptransform.recordings.stages`, as in ``codes``."""
        array = np.asarray(codes)
        if array.size and (array.min() < 0 or array.max() > LIGHT):
            raise DataError("These are not stage codes. Use Hypnogram(stages, coding=...).")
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
        return dict(zip(_USUAL_TRAITS, self._state[_FIRST_TRAIT:], strict=True))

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
        return self._from_state((*self._state[:_FIRST_TRAIT], *traits.values()))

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

    def crop(self, start_s: float | None = None, stop_s: float | None = None) -> Self:
        """The epochs that begin from ``start_s`` up to, not including, ``stop_s``.

        The start and the lights times move along. Lights outside the part kept are unset.
        """
        first, stop = crop_range(start_s, stop_s, self.epoch_s, self.n_epochs)
        cut_s, kept_s = first * self.epoch_s, (stop - first) * self.epoch_s
        off, on = (None if at is None else at - cut_s for at in self._state[3:5])
        off = off if off is not None and 0 <= off < kept_s else None
        on = on if on is not None and 0 < on <= kept_s else None
        start, codes = shifted(self.start, cut_s), self._state[1][first:stop]
        coarse = self.coarse_stage if S in codes else None
        traits = self._state[_FIRST_TRAIT:]
        return self._from_state((start, codes, self.epoch_s, off, on, coarse, *traits))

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
        return f"Hypnogram({self.n_epochs} x {self.epoch_s:g} s)"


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
    return as_start(start), stored, float(epoch_s), off, on, coarse, *_USUAL_TRAITS.values()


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
    if (
        isinstance(value, pd.Series)
        and isinstance(value.index, pd.DatetimeIndex)
        and len(value) > 1
    ):
        steps_s = np.unique((value.index[1:] - value.index[:-1]).total_seconds())
        if steps_s.size > 1 or not steps_s[0] > 0:
            raise DataError(
                "The labels' times are not evenly spaced. Fill gaps with '?', by asfreq."
            )
        return Hypnogram(value, epoch_s=steps_s[0], start=value.index[0])
    return Hypnogram(value)
