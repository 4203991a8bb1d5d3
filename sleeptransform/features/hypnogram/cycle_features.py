"""The number and length of sleep cycles, and the make-up of each."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.base import Extractor, Feature, Inputs, Needed, Standard
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import about, warn
from sleeptransform.features.hypnogram.base import SLEEP_STAGES, STAGES
from sleeptransform.features.hypnogram.night_measures import FEATURES, measure_nights
from sleeptransform.frames import as_frame, cells_of, has_one_night
from sleeptransform.numerics.arithmetic import mean, sample_sd
from sleeptransform.numerics.types import Floats
from sleeptransform.parameters import TEXT, Rule, number
from sleeptransform.recordings import Events, Hypnogram
from sleeptransform.recordings.bouts import Bouts, batches
from sleeptransform.recordings.clock import offset_between

_SUMMARY = [
    Feature("n_cycles", "count", "Sleep cycles, a last one without REM included"),
    Feature("cycle_mean_min", "min", "Mean length of all cycles"),
    Feature("cycle_sd_min", "min", "Sample standard deviation of the cycle lengths"),
    Feature("n_nrem_periods", "count", "NREM periods; NaN if only whole cycles were marked"),
    Feature("n_rem_periods", "count", "REM periods; NaN if only whole cycles were marked"),
]
# Each cycle is measured as a night of its own: our name for the column, and the night's.
_PER_CYCLE = {
    "duration_min": "tib_min",
    **{f"{stage}_min": f"{stage}_min" for stage in STAGES},
    **{f"{stage}_pct": f"{stage}_pct" for stage in SLEEP_STAGES},
    **{name: name for name in ("se_pct", "switches_per_h", "lightenings_per_h")},
}


def cycle_windows(cycles: Events, night: Hypnogram) -> Floats:
    """Each cycle's start and stop in the hypnogram's seconds, held between the lights."""
    chosen = np.char.lower(cycles.label) == "cycle"
    start_s = cycles.onset_s[chosen] + offset_between(cycles, night)
    windows = np.column_stack([start_s, start_s + cycles.duration_s[chosen]])
    windows = np.clip(windows[np.argsort(start_s)], *night.in_bed_s)
    inside = windows[:, 1] > windows[:, 0]
    if not inside.all():
        warn(
            f"{np.sum(~inside)} cycles lie outside the time in bed and are left out.",
            kind="cycles_outside_bed",
        )
    return windows[inside]


@complete_docstring
class CycleFeatures(Extractor):
    """The number and length of a night's sleep cycles, and the stages in each of the first ones.

    Parameters
    ----------
    max_cycles : int, default=6
        How many cycles get columns of their own. The counts and the mean cover all cycles.
    column : str, default="hypnogram"
        The hypnogram that is measured. It need not be the one on which the cycles were found.
    cycles : str, default="cycles"
        The column of cycles, from :class:`CycleDetector` or marked in a file.

    See Also
    --------
    CycleDetector : Finds the cycles.
    MacroArchitecture : With ``cycle``, gives all its measures for one cycle.

    References
    ----------
    - Feinberg I, Floyd TC (1979). Systematic trends across the night in human sleep cycles.
      Psychophysiology 16, 283-291.

    Examples
    --------
    >>> from sleeptransform import CycleDetector
    >>> X = CycleDetector().transform([["N2"] * 120 + ["R"] * 40])
    >>> CycleFeatures().transform(X)[["n_cycles", "cycle1_duration_min", "cycle1_rem_pct"]]
       n_cycles  cycle1_duration_min  cycle1_rem_pct
    0       1.0                 80.0            25.0
    """

    _standard = (Standard("cycles", 40),)
    _rules: ClassVar[Mapping[str, Rule]] = {
        "max_cycles": number(at_least=0, whole=True),
        "cycles": TEXT,
    }

    def __init__(
        self, max_cycles: int = 6, *, column: str = "hypnogram", cycles: str = "cycles"
    ) -> None:
        self.max_cycles = max_cycles
        self.column = column
        self.cycles = cycles

    def _inputs(self) -> Inputs:
        cure = "Put a CycleDetector before CycleFeatures."
        return {self.column: Hypnogram, self.cycles: Needed(Events, cure)}

    def applies_to(self, X: Any) -> NDArray[np.bool_]:
        return has_one_night(as_frame(X, self.column), self.column)

    def _features(self) -> Sequence[Feature]:
        units = {feature.name: feature.unit for feature in FEATURES}
        return _SUMMARY + [
            Feature(f"cycle{n}_{name}", units[same], f"As {same}, within cycle {n}")
            for n in range(1, self.max_cycles + 1)
            for name, same in _PER_CYCLE.items()
        ]

    def _extract(self, frame: pd.DataFrame) -> Floats:
        summary = np.full((len(frame), len(_SUMMARY)), np.nan)
        nights, windows_s, places = [], [], []
        rows = zip(
            cells_of(frame, self.column, Hypnogram),
            cells_of(frame, self.cycles, Events),
            strict=True,
        )
        for row, (night, cycles) in enumerate(rows):
            if night is None or cycles is None:
                continue
            with about(frame.index[row]):
                windows = cycle_windows(cycles, night)
            summary[row] = _summarise(windows, cycles.label.tolist())
            for cycle, window in enumerate(windows[: self.max_cycles].tolist()):
                nights.append(night)
                windows_s.append(window)
                places.append(row * self.max_cycles + cycle)

        each = np.full((len(frame) * self.max_cycles, len(_PER_CYCLE)), np.nan)
        for positions, batch in batches(nights):
            measured = measure_nights(Bouts(batch, [windows_s[at] for at in positions]))
            columns = [measured[same] for same in _PER_CYCLE.values()]
            each[[places[at] for at in positions]] = np.column_stack(columns)
        return np.hstack([summary, each.reshape(len(frame), self.max_cycles * len(_PER_CYCLE))])


def _summarise(windows: Floats, labels: list[str]) -> list[float]:
    lengths_min = (windows[:, 1] - windows[:, 0]) / 60
    periods: list[float] = [labels.count("NREM"), labels.count("REM")]
    if len(windows) and not any(periods):
        periods = [np.nan, np.nan]
    return [len(windows), mean(lengths_min), sample_sd(lengths_min), *periods]
