"""Sleep/wake labels from the intervals in a diary or an expert's list."""

import math
import re
from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.base import Row
from sleeptransform.errors import DataError, list_some, warn
from sleeptransform.labellers.base import Labeller
from sleeptransform.messages import argument
from sleeptransform.numerics.runs import mask_of, true_runs
from sleeptransform.parameters import POSITIVE, TEXT, Rule
from sleeptransform.recordings import Events, Hypnogram, Signal
from sleeptransform.recordings.clock import DAY_S, local_seconds, offset_between, shifted
from sleeptransform.recordings.gaps import unlogged_nights
from sleeptransform.recordings.limits import check_epochs
from sleeptransform.recordings.stages import AS_SLEEP_WAKE, UNSCORED, S, W, stage_code

_BRIEF_S = 3 * 3600
_WORN = ("activity", "enmo", "heart_rate", "angle", "acc_x")
_MEANINGS = (
    (UNSCORED, re.compile(r"wear|wrist|remov|missing|exclu")),
    (W, re.compile(r"wake|waso|out.?of.?bed")),
    (S, re.compile(r"sleep|nap|night|bed|rest|main|siesta")),
)


class DiarySleepLabeller(Labeller):
    """Label the listed intervals as sleep, and the time between them as wake.

    An interval's label may say sleep (night, nap, bed, rest), wake, or that the device was off
    (non-wear, off-wrist), which is unscored. Wake and off override sleep.

    Parameters
    ----------
    epoch_s : float
        The epoch length of the labels.
    max_wake_h : float or None
        A longer stretch with no entry but naps means a night not filled in, and gets a warning. A
        day around each such night is unscored; the hours next to the listed sleeps stay wake.
    span : str, optional
        The signal whose time the labels cover. By default the row's activity, heart rate, angle or
        acceleration, and without any, the diary's own, with an epoch of wake at either end.
    column, output : str
        The column of intervals, and the column to write.
    n_jobs : int, optional
        Processes to use.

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

    def _inputs(self) -> Mapping[str, type]:
        return {**dict.fromkeys([self.span] if self.span else _WORN, Signal), self.column: Events}

    def _required_columns(self, frame: object) -> list[str]:
        return [self.column, self.span] if self.span else [self.column]

    def _apply_row(self, row: Row) -> Hypnogram | None:
        diary: Events = row[self.column]
        worn = next((cell for cell in row.values() if isinstance(cell, Signal)), None)
        if worn is None:
            # Falling asleep and waking are what a diary tells, so it shows the wake beyond them.
            first_s = diary.onset_s.min(initial=np.inf) - self.epoch_s
            shift_s = -min(first_s, 0) if diary.start is not None else 0
            start = shifted(diary.start, -shift_s)
            length_s = diary.extent_s[1] + shift_s + self.epoch_s
        else:
            shift_s, start, length_s = offset_between(diary, worn), worn.start, worn.duration_s
        check_epochs(length_s / self.epoch_s)
        n_epochs = math.ceil(length_s / self.epoch_s - 1e-9)
        # An epoch belongs to the interval that holds its middle.
        first, stop = (
            np.ceil(np.clip((at_s + shift_s) / self.epoch_s - 0.5, 0, n_epochs)).astype(np.intp)
            for at_s in (diary.onset_s, diary.onset_s + diary.duration_s)
        )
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
        for code in (S, W, UNSCORED):
            codes[mask_of(first[meaning == code], stop[meaning == code], n_epochs)] = code
        return Hypnogram.from_codes(codes, epoch_s=self.epoch_s, start=start)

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
