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
    OF_WHOLE_SLEEP,
    measure_nights,
)
from sleeptransform.frames import cells_of
from sleeptransform.messages import lost
from sleeptransform.numerics.types import Floats
from sleeptransform.parameters import COUNT, POSITIVE, TEXT, Rule, number, one_of
from sleeptransform.recordings import Events, Hypnogram
from sleeptransform.recordings.bouts import Bouts, warn_of_long_nights

_FEATURES = {
    "default": FEATURES,
    "seapipe": conventions.SEAPIPE_FEATURES,
    "hypnofunk": conventions.HYPNOFUNK_FEATURES,
}
_PART = "the stages are part of a longer recording, and do not show one whole time in bed."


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
        if self.longest_night_h is not None:
            is_window = _are_windows(frame)
            in_bed = [None if _lacks_time_in_bed(each, is_window) else each for each in nights]
            warn_of_long_nights(frame.index, in_bed, self.longest_night_h)
        if self.cycle is not None:
            for at, cycles in enumerate(cells_of(frame, self.cycles, Events)):
                with about(frame.index[at]):
                    nights[at] = _cut_to_cycle(nights[at], cycles, self.cycle)
        return nights

    def _extract(self, frame: pd.DataFrame) -> Floats:
        table = super()._extract(frame)
        if self.cycle is not None:
            return table
        is_window = _are_windows(frame)
        for at, night in enumerate(cells_of(frame, self.column, Hypnogram)):
            if night is not None and _lacks_time_in_bed(night, is_window):
                table[at, self._unknown_in(night)] = np.nan
                with about(frame.index[at]):
                    warn(lost("time in bed, latency or efficiency", _PART), kind="no_time_in_bed")
        return table

    def _unknown_in(self, part: Hypnogram) -> list[bool]:
        """Mark the features that a part of a recording cannot give."""
        unknown = set(OF_TIME_IN_BED)
        if part.main_sleep_s is None:  # It need not begin at sleep onset either.
            unknown |= OF_WHOLE_SLEEP
        unknown |= conventions.names_like(unknown)
        return [feature.name in unknown for feature in self._features()]

    def _measure(self, nights: Sequence[Hypnogram]) -> Mapping[str, Floats]:
        measured = self._by_convention(nights)
        if self.cycle is None:
            return measured
        return {f"{name}_cycle{self.cycle}": values for name, values in measured.items()}

    def _by_convention(self, nights: Sequence[Hypnogram]) -> Mapping[str, Floats]:
        if self.convention == "hypnofunk":
            bouts = with_final_wake_cut(nights, self.max_wake_epochs)
            return conventions.measure_as_hypnofunk(bouts)
        if self.convention == "seapipe":
            return conventions.measure_as_seapipe(Bouts(nights))
        return measure_nights(Bouts(nights))


def _lacks_time_in_bed(night: Hypnogram | None, is_window: bool) -> bool:
    """Whether it was cut from a longer recording, at times that are not those of going to bed."""
    if night is None or None not in (night.lights_off_s, night.lights_on_s):
        return False
    return is_window or night.main_sleep_s is not None


def _are_windows(frame: pd.DataFrame) -> bool:
    return "recording" in frame.columns and "window_start" in frame.columns


def _cut_to_cycle(night: Hypnogram | None, cycles: Events | None, cycle: int) -> Hypnogram | None:
    if night is None or cycles is None:
        return None
    windows = cycle_windows(cycles, night)
    return night.with_lights(*windows[cycle - 1]) if len(windows) >= cycle else None
