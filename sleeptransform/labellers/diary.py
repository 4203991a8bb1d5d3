"""Sleep/wake labels from the intervals in a diary or an expert's list."""

import math
import re
from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.base import Inputs, Needed, Row
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import DataError, list_some, warn
from sleeptransform.labellers.base import Labeller
from sleeptransform.messages import argument
from sleeptransform.numerics.runs import mask_of, true_runs
from sleeptransform.parameters import POSITIVE, TEXT, Rule
from sleeptransform.recordings import Events, Hypnogram, Signal
from sleeptransform.recordings.clock import DAY_S, local_seconds, offset_between, shifted
from sleeptransform.recordings.gaps import unlogged_nights
from sleeptransform.recordings.in_bed import epochs_of
from sleeptransform.recordings.limits import check_epochs
from sleeptransform.recordings.stages import AS_SLEEP_WAKE, UNSCORED, S, W, stage_code

_BRIEF_S = 3 * 3600
_WORN = ("activity", "enmo", "heart_rate", "angle", "acc_x")
_MEANINGS = (
    (UNSCORED, re.compile(r"wear|wrist|remov|missing|exclu")),
    (W, re.compile(r"wake|waso|out.?of.?bed")),
    (S, re.compile(r"sleep|nap|night|bed|rest|main|siesta")),
)


@complete_docstring
class DiarySleepLabeller(Labeller):
    """Label a diary's intervals as sleep, and the time between them as wake.

    An interval's label may say sleep (night, nap, bed, rest), wake, or that the device was off
    (non-wear, off-wrist). Time off is unscored. Wake and time off override sleep.

    A diary that notes no wake within its sleep is taken not to show awakenings. One that notes no
    nap, and does not list the wake between its sleeps, is taken not to show naps.

    Parameters
    ----------
    epoch_s : float, default=60
        The epoch length of the labels.
    max_wake_h : float or None, default=20
        A longer time without a main sleep is taken for a night that was not filled in. It gets a
        warning, and a day around it is unscored. The hours next to the listed sleeps stay wake.
        None takes all of it for wake.
    span : str, default=None
        The column of the signal whose time the labels cover. None takes the row's activity, heart
        rate, angle or acceleration. Without any, the labels cover the diary's own time, with an
        epoch of wake at either end.
    column : str, default="diary"
        The column of intervals.
    output : str, default="sleep_wake"
        The column to write.
    n_jobs : int, default=None
        The number of processes. None is one, and -1 is one for each core.

    See Also
    --------
    TimeInBed : Uses a diary's bed times beside the labels of a device.

    Examples
    --------
    >>> diary = Events([3600, 3 * 3600], 3600, "sleep", start="2025-03-10 22:00")
    >>> DiarySleepLabeller(epoch_s=3600).predict([diary])[0].stages.tolist()
    ['W', 'S', 'W', 'S', 'W']
    """

    _rules: ClassVar[Mapping[str, Rule]] = {
        "epoch_s": POSITIVE,
        "max_wake_h": POSITIVE.or_none(),
        "span": TEXT.or_none(),
    }

    def __init__(
        self,
        *,
        epoch_s: float = 60,
        max_wake_h: float | None = 20,
        span: str | None = None,
        column: str = "diary",
        output: str | None = "sleep_wake",
        n_jobs: int | None = None,
    ) -> None:
        self.epoch_s = epoch_s
        self.max_wake_h = max_wake_h
        self.span = span
        self.column = column
        self.output = output
        self.n_jobs = n_jobs

    def _inputs(self) -> Inputs:
        signals = {self.span: Needed(Signal)} if self.span else dict.fromkeys(_WORN, Signal)
        return {**signals, self.column: Events}

    def _apply_row(self, row: Row) -> Hypnogram | None:
        diary: Events = row[self.column]
        worn = next((cell for cell in row.values() if isinstance(cell, Signal)), None)
        shift_s, start, length_s = self._time_covered(diary, worn)
        check_epochs(length_s / self.epoch_s)
        n_epochs = math.ceil(length_s / self.epoch_s - 1e-9)
        first, stop = np.clip(epochs_of(diary, shift_s, self.epoch_s), 0, n_epochs)
        if not (stop > first).any():
            warn(
                "The diary has no entry within the recording, so there are no labels.",
                kind="diary_outside_recording",
            )
            return None
        meaning = np.array([_meaning(label) for label in diary.label.tolist()])
        codes = np.full(n_epochs, W)
        if self.max_wake_h is not None:
            main = np.where(meaning == S, ~_naps(diary), diary.duration_s >= _BRIEF_S)
            told = mask_of(first[main], stop[main], n_epochs)
            skipped = unlogged_nights(told, self.epoch_s, self.max_wake_h)
            codes[skipped] = UNSCORED
            self._name_skipped(skipped, start)
        listed = {}
        for code in (S, W, UNSCORED):  # A later one overrides an earlier one.
            listed[code] = mask_of(first[meaning == code], stop[meaning == code], n_epochs)
            codes[listed[code]] = code
        # A signal's ends can cut a listed sleep, and so can time off.
        has_whole_sleeps = worn is None and not (listed[S] & listed[UNSCORED]).any()
        # A diary that notes no awakening and no nap may never have asked for them.
        return Hypnogram.from_codes(codes, epoch_s=self.epoch_s, start=start).with_traits(
            lists_sleeps=True if has_whole_sleeps else None,
            shows_brief_wake=bool((listed[S] & listed[W]).any()),
            shows_naps=bool(
                (_naps(diary) & (meaning == S)).any() or (listed[W] & ~listed[S]).any()
            ),
        )

    def _time_covered(
        self, diary: Events, worn: Signal | None
    ) -> tuple[float, pd.Timestamp | None, float]:
        """The seconds from the labels' start to the diary's, their start, and their length."""
        if worn is not None:
            return offset_between(diary, worn), worn.start, worn.duration_s
        # A diary tells of falling asleep and of waking, so there was wake just beyond both ends.
        first_s = diary.onset_s.min(initial=np.inf) - self.epoch_s
        shift_s = -min(first_s, 0) if diary.start is not None else 0
        return shift_s, shifted(diary.start, -shift_s), diary.extent_s[1] + shift_s + self.epoch_s

    def _name_skipped(self, skipped: NDArray[np.bool_], start: pd.Timestamp | None) -> None:
        starts_s, stops_s = np.array(true_runs(skipped)) * self.epoch_s
        stretches = [
            f"{(stop_s - at_s) / 3600:.0f} h from "
            + (f"{shifted(start, at_s):%Y-%m-%d %H:%M}" if start else f"hour {at_s / 3600:.0f}")
            for at_s, stop_s in zip(starts_s, stops_s, strict=True)
        ]
        if stretches:
            warn(
                f"The diary has no main sleep for over {self.max_wake_h:g} h, which is taken for a "
                f"missing night. Left unscored: {list_some(stretches, 5)}. If the person was awake "
                "between the listed sleeps, read it with "
                + argument("between_sleeps", "wake")
                + ".",
                kind="diary_lacks_nights",
            )


def _meaning(label: str) -> int:
    stage = stage_code(label)
    if stage is not None:
        return int(AS_SLEEP_WAKE[stage])
    for code, pattern in _MEANINGS:
        if pattern.search(label.casefold()):
            return code
    raise DataError(
        f"The diary label {label!r} is not understood. Use 'sleep', 'nap', 'wake' or 'non-wear'.",
        kind="unknown_diary_label",
    )


def _naps(diary: Events) -> NDArray[np.bool_]:
    """Mark the entries that are called naps, or are short and by day."""
    hour = local_seconds(diary.start, diary.onset_s) % DAY_S / 3600
    by_day = (diary.start is not None) & (hour >= 9) & (hour < 19) & (diary.duration_s < _BRIEF_S)
    return by_day | (np.char.find(np.char.lower(diary.label), "nap") >= 0)
