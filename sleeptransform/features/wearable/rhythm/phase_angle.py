"""Where sleep lies in the daily rhythm."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import pandas as pd

from sleeptransform.base import Feature, Inputs, Needed, Row, Standard
from sleeptransform.docstrings import complete_docstring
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
from sleeptransform.features.wearable.sleep.nights import (
    NIGHT_RULES,
    OLDER_NIGHT_RULES,
    observed_nights,
)
from sleeptransform.messages import lost
from sleeptransform.parameters import DAY_START, TEXT, Rule, one_of
from sleeptransform.recordings import Hypnogram, Signal

_EDGES = ("onset", "offset")


@complete_docstring
class PhaseAngle(SignalExtractor):
    """Where sleep lies in the daily rhythm of activity or heart rate.

    It gives the hours from the rhythm's peak (the acrophase) forward to the mean sleep onset and to
    the mean sleep offset, from 0 to 24. Onset and offset are those of :class:`SleepTiming`.

    Parameters
    ----------
    method : {"cosinor", "ssa"}, default="cosinor"
        Take the acrophase from :class:`Cosinor` or from :class:`SingularSpectrum`.
    day_start_h : float or "auto", default="auto"
        The clock hour at which a day begins, as in :class:`SleepTiming`.
    night_rules : {"whole_night", "long_bouts"}, default="whole_night"
        The rules that find the nights, as in :class:`SleepTiming`.
    prefix : str, default=""
        Put before each name, to tell the features of two signals or two methods apart.
    column : str, default="activity"
        The column of the signal.
    sleep_wake : str, default="sleep_wake"
        The column of sleep/wake labels.
    n_jobs : int, default=None
        The number of processes. None is one, and -1 is one for each core.

    See Also
    --------
    Cosinor : The rhythm itself.
    SleepTiming : The onset and offset themselves.

    References
    ----------
    - This measure is our own combination of the acrophase and the sleep times. It is not the phase
      angle to melatonin onset.

    Examples
    --------
    Activity that peaks at 15:00, and sleep from 23:00 to 07:00:

    >>> import numpy as np
    >>> import pandas as pd
    >>> start, hours = "2025-03-10 12:00", 12 + np.arange(3 * 1440) / 60
    >>> activity = Signal(1 + np.cos((hours - 15) * np.pi / 12), step_s=60, start=start)
    >>> labels = Hypnogram(list("W" * 11 + "S" * 8 + "W" * 5) * 3, epoch_s=3600, start=start)
    >>> X = pd.DataFrame({"activity": [activity], "sleep_wake": [labels]})
    >>> PhaseAngle().transform(X).round(1)
       phase_angle_onset_h  phase_angle_offset_h
    0                  8.0                  16.0
    """

    _standard = (Standard("phase_angle", 140), Standard("phase_angle", 240, FOR_HEART_RATE))
    _in_older_pickles = OLDER_NIGHT_RULES
    _rules: ClassVar[Mapping[str, Rule]] = {
        "method": one_of("cosinor", "ssa"),
        "day_start_h": DAY_START,
        "night_rules": NIGHT_RULES,
        "sleep_wake": TEXT,
    }

    def __init__(
        self,
        method: str = "cosinor",
        *,
        day_start_h: float | str = "auto",
        night_rules: str = "whole_night",
        prefix: str = "",
        column: str = "activity",
        sleep_wake: str = "sleep_wake",
        n_jobs: int | None = None,
    ) -> None:
        self.method = method
        self.day_start_h = day_start_h
        self.night_rules = night_rules
        self.prefix = prefix
        self.column = column
        self.sleep_wake = sleep_wake
        self.n_jobs = n_jobs

    def _plain_features(self) -> Sequence[Feature]:
        return [
            Feature(
                f"phase_angle_{edge}_h",
                "h",
                f"The acrophase to the mean sleep {edge}",
                is_circular=True,
            )
            for edge in _EDGES
        ]

    def _inputs(self) -> Inputs:
        return {self.column: Signal, self.sleep_wake: Needed(Hypnogram)}

    def _measure(self, signal: Signal, row: Row) -> Mapping[str, float]:
        if signal.start is None or row[self.sleep_wake].start is None:
            warn_of_no_clock("a phase angle")
            return {}
        if self.method == "cosinor":
            peak_h = Cosinor()._measure(signal, row).get("acrophase_h")
        else:
            peak_h = SingularSpectrum()._measure(signal, row).get("ssa_acrophase_h")
        labels: Hypnogram = row[self.sleep_wake]
        start = pd.Timestamp(labels.start)
        if signal.start.tz is not None and start.tz not in (None, signal.start.tz):
            labels = labels.with_start(start.tz_convert(signal.start.tz))
        nights = observed_nights(labels, self.day_start_h, self.night_rules)
        if not nights:
            warn(lost("phase angle", NO_WHOLE_NIGHT), kind="no_whole_night")
            return {}
        if peak_h is None:
            warn(lost("phase angle", "there is no acrophase."), kind="no_acrophase")
            return {}
        hours = {edge: [getattr(night, f"{edge}_h") for night in nights] for edge in _EDGES}
        return {
            f"phase_angle_{edge}_h": (circular_mean(hours[edge]) - peak_h) % 24 for edge in _EDGES
        }
