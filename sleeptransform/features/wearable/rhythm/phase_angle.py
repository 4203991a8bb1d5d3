"""Where sleep lies in the daily rhythm."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import pandas as pd

from sleeptransform.base import Feature, Row, Standard
from sleeptransform.errors import warn
from sleeptransform.features.clock_features import circular_mean
from sleeptransform.features.wearable.base import (
    FOR_HEART_RATE,
    NO_WHOLE_NIGHT,
    SignalExtractor,
    warn_of_no_clock,
)
from sleeptransform.features.wearable.rhythm.cosinor import Cosinor
from sleeptransform.features.wearable.rhythm.singular_spectrum import SingularSpectrum
from sleeptransform.features.wearable.sleep.nights import observed_nights
from sleeptransform.parameters import TEXT, Rule, one_of
from sleeptransform.recordings import Hypnogram, Signal
from sleeptransform.recordings.days import DAY_START

_EDGES = ("onset", "offset")


class PhaseAngle(SignalExtractor):
    """Hours from the rhythm's peak forward to the mean sleep onset and offset, from 0 to 24.

    Onset and offset are those of :class:`SleepTiming` with its defaults.

    Parameters
    ----------
    method : {"cosinor", "ssa"}
        Where the acrophase comes from.
    day_start_h : float or "auto"
        The clock hour at which a day begins, as in :class:`SleepTiming`.
    prefix : str
        Put before each name, to tell two signals' or methods' features apart.
    column, sleep_wake : str
        The columns of the signal and of the sleep/wake labels.
    n_jobs : int, optional
        Processes to use.
    """

    _standard = (Standard("phase_angle", 140), Standard("phase_angle", 240, FOR_HEART_RATE))
    _rules: ClassVar[Mapping[str, Rule]] = {
        "method": one_of("cosinor", "ssa"),
        "day_start_h": DAY_START,
        "sleep_wake": TEXT,
    }

    def __init__(
        self,
        method: str = "cosinor",
        *,
        day_start_h: float | str = "auto",
        prefix: str = "",
        column: str = "activity",
        sleep_wake: str = "sleep_wake",
        n_jobs: int | None = None,
    ) -> None:
        self.method = method
        self.day_start_h = day_start_h
        self.prefix = prefix
        self.column = column
        self.sleep_wake = sleep_wake
        self.n_jobs = n_jobs

    def _plain_features(self) -> Sequence[Feature]:
        return [
            Feature(f"phase_angle_{edge}_h", "h", f"The acrophase to the mean sleep {edge}")
            for edge in _EDGES
        ]

    def _inputs(self) -> Mapping[str, type]:
        return {self.column: Signal, self.sleep_wake: Hypnogram}

    def _required_columns(self, frame: pd.DataFrame) -> Sequence[str]:
        return [self.column, self.sleep_wake]

    def _lacks_input(self, row: Row) -> bool:
        return row[self.column] is None or row[self.sleep_wake] is None

    def _measure(self, signal: Signal, row: Row) -> Mapping[str, float]:
        if signal.start is None or row[self.sleep_wake].start is None:
            warn_of_no_clock("a phase angle")
            return {}
        if self.method == "cosinor":
            peak_h = Cosinor()._measure(signal, row).get("acrophase_h")
        else:
            peak_h = SingularSpectrum()._measure(signal, row).get("ssa_acrophase_h")
        labels: Hypnogram = row[self.sleep_wake]
        if signal.start.tz is not None and pd.Timestamp(labels.start).tz is not None:
            start = pd.Timestamp(labels.start).tz_convert(signal.start.tz)
            labels = Hypnogram.from_codes(labels.codes, epoch_s=labels.epoch_s, start=start)
        nights = observed_nights(labels, self.day_start_h)
        if peak_h is None or not nights:
            warn(f"No phase angle: {'there is no acrophase.' if nights else NO_WHOLE_NIGHT}")
            return {}
        hours = {edge: [getattr(night, f"{edge}_h") for night in nights] for edge in _EDGES}
        return {
            f"phase_angle_{edge}_h": (circular_mean(hours[edge]) - peak_h) % 24 for edge in _EDGES
        }
