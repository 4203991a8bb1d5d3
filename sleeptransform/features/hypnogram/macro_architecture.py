"""Durations, latencies and bouts of a night."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np
import pandas as pd

from sleeptransform.base import Feature, Inputs, Needed, Standard
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import about, warn
from sleeptransform.features.hypnogram import conventions
from sleeptransform.features.hypnogram.base import BoutExtractor, with_final_wake_cut
from sleeptransform.features.hypnogram.cycle_features import cycle_windows
from sleeptransform.features.hypnogram.night_measures import (
    FEATURES,
    OF_TIME_IN_BED,
    measure_nights,
)
from sleeptransform.frames import cells_of
from sleeptransform.messages import lost
from sleeptransform.numerics.types import Floats
from sleeptransform.parameters import COUNT, POSITIVE, TEXT, Rule, number, one_of
from sleeptransform.recordings import Events, Hypnogram
from sleeptransform.recordings.bouts import Bouts, warn_of_long_nights
from sleeptransform.recordings.stages import UNSCORED

_FEATURES = {
    "default": FEATURES,
    "seapipe": conventions.SEAPIPE_FEATURES,
    "hypnofunk": conventions.HYPNOFUNK_FEATURES,
}


@complete_docstring
class MacroArchitecture(BoutExtractor):
    """Sleep time, efficiency, latencies, stage shares and bouts, from lights off to lights on.

    Without lights times, the whole hypnogram is the time in bed. A night without sleep has a sleep
    time and an efficiency of 0, and its latencies are NaN. A night with coarser stages has the
    columns that those stages define. A night with any sleep of unknown stage has NaN for all
    stages.

    Parameters
    ----------
    convention : {"default", "seapipe", "hypnofunk"}, default="default"
        Give our own column names and definitions, or those of one of these packages.
    max_wake_epochs : int or None, default=10
        Under "hypnofunk", how many epochs are kept after the last sleep epoch.
    cycle : int, optional
        Measure this cycle alone. The columns are then ``tst_min_cycle1`` and so on.
    longest_night_h : float, optional
        Warn of a longer time in bed, which often means that the lights times are missing.
    column : str, default="hypnogram"
        The column of hypnograms to read.
    cycles : str, default="cycles"
        The column of cycles, which is read only for ``cycle``.

    See Also
    --------
    SleepTiming : The nights of a recording of many days.
    TrimWake : Cut a long recording down to its night.

    References
    ----------
    - The terms are those of the AASM Manual for the Scoring of Sleep and Associated Events. Unlike
      the AASM's, our wake after sleep onset leaves out the final wake.

    Examples
    --------
    >>> night = ["W", "W", "N1", "N2", "N2", "W", "R", "W"]
    >>> MacroArchitecture().transform([night])[["tst_min", "sol_min", "waso_min", "se_pct"]]
       tst_min  sol_min  waso_min  se_pct
    0      2.0      1.0       0.5    50.0
    """

    _standard = (Standard("macro", 10, {"longest_night_h": 14}),)
    _rules: ClassVar[Mapping[str, Rule]] = {
        "convention": one_of(*_FEATURES),
        "max_wake_epochs": number(at_least=0, whole=True).or_none(),
        "cycle": COUNT.or_none(),
        "longest_night_h": POSITIVE.or_none(),
        "cycles": TEXT,
    }

    def __init__(
        self,
        convention: str = "default",
        *,
        max_wake_epochs: int | None = 10,
        cycle: int | None = None,
        longest_night_h: float | None = None,
        column: str = "hypnogram",
        cycles: str = "cycles",
    ) -> None:
        self.convention = convention
        self.max_wake_epochs = max_wake_epochs
        self.cycle = cycle
        self.longest_night_h = longest_night_h
        self.column = column
        self.cycles = cycles

    def _inputs(self) -> Inputs:
        if self.cycle is None:
            return {self.column: Hypnogram}
        return {
            self.column: Hypnogram,
            self.cycles: Needed(Events, "Put a CycleDetector before it."),
        }

    def _features(self) -> Sequence[Feature]:
        if self.cycle is None:
            return _FEATURES[self.convention]
        return [
            each._replace(
                name=f"{each.name}_cycle{self.cycle}",
                definition=f"{each.definition}, in cycle {self.cycle}",
            )
            for each in _FEATURES[self.convention]
        ]

    def _nights(self, frame: pd.DataFrame) -> list[Hypnogram | None]:
        nights = super()._nights(frame)
        if self.cycle is None:
            _warn_of_unknown_time_in_bed(frame.index, nights)
        if self.longest_night_h is not None:
            in_bed = [None if _lacks_time_in_bed(night) else night for night in nights]
            warn_of_long_nights(frame.index, in_bed, self.longest_night_h)
        if self.cycle is not None:
            for at, cycles in enumerate(cells_of(frame, self.cycles, Events)):
                with about(frame.index[at]):
                    nights[at] = _cut_to_cycle(nights[at], cycles, self.cycle)
        return nights

    def _measure(self, nights: Sequence[Hypnogram]) -> Mapping[str, Floats]:
        measured = self._by_convention(nights)
        if self.cycle is None:
            return _where_time_in_bed_is_known(measured, nights)
        return {f"{name}_cycle{self.cycle}": values for name, values in measured.items()}

    def _by_convention(self, nights: Sequence[Hypnogram]) -> Mapping[str, Floats]:
        if self.convention == "hypnofunk":
            bouts = with_final_wake_cut(nights, self.max_wake_epochs)
            return conventions.measure_as_hypnofunk(bouts)
        if self.convention == "seapipe":
            return conventions.measure_as_seapipe(Bouts(nights))
        return measure_nights(Bouts(nights))


def _lacks_time_in_bed(night: Hypnogram | None) -> bool:
    """Whether it was cut from a longer recording, at times that are not those of going to bed."""
    if night is None or night.lights_off_s is not None:
        return False
    if night.main_sleep_s is not None:
        return True
    return bool(night.lists_sleeps) and UNSCORED in night.codes[[0, -1]]


def _warn_of_unknown_time_in_bed(records: pd.Index, nights: Sequence[Hypnogram | None]) -> None:
    cause = "the stages are part of a longer recording, which does not show the bedtime."
    for at, night in enumerate(nights):
        if _lacks_time_in_bed(night):
            with about(records[at]):
                warn(lost("time in bed, latency or efficiency", cause), kind="unknown_time_in_bed")


def _where_time_in_bed_is_known(
    measured: Mapping[str, Floats], nights: Sequence[Hypnogram]
) -> Mapping[str, Floats]:
    is_unknown = list(map(_lacks_time_in_bed, nights))
    if not any(is_unknown):
        return measured
    affected = OF_TIME_IN_BED | conventions.OWN_OF_TIME_IN_BED
    return {
        name: np.where(is_unknown, np.nan, values) if name in affected else values
        for name, values in measured.items()
    }


def _cut_to_cycle(night: Hypnogram | None, cycles: Events | None, cycle: int) -> Hypnogram | None:
    if night is None or cycles is None:
        return None
    windows = cycle_windows(cycles, night)
    return night.with_lights(*windows[cycle - 1]) if len(windows) >= cycle else None
