"""What the oximetry extractors share: valid samples, gap filling and the hours to divide by."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.base import Row, RowExtractor
from sleeptransform.errors import warn
from sleeptransform.features.sleep_time import require_sleep_time, sleep_hours
from sleeptransform.frames import as_frame, has
from sleeptransform.messages import argument
from sleeptransform.numerics.runs import run_starts
from sleeptransform.numerics.types import Floats
from sleeptransform.parameters import TEXT, Rule, number, one_of
from sleeptransform.recordings import Signal
from sleeptransform.recordings.clock import offset_between
from sleeptransform.recordings.gaps import in_short_gap
from sleeptransform.recordings.limits import refuse_fractions
from sleeptransform.recordings.stages import IS_SLEEP

MAX_GAP = number(at_least=0, finite=False).or_none()
_SCALING_PCT = 0.06  # How far an EDF's scaling may move a reading: Nox stores 90 as 89.952.


def valid_spo2(spo2: Signal, lowest: float) -> Floats:
    """The values, with NaN for 0, for those under ``lowest`` and for error codes over 100."""
    values = spo2.values
    refuse_fractions(values)
    return np.where(
        (values > 0) & (values >= lowest) & (values <= 100 + _SCALING_PCT), values, np.nan
    )


def as_displayed(values: Floats) -> Floats:
    """Whole percents if all the values are a hair from one, so that a stored 90 is not under 90."""
    whole = np.rint(values)
    return values if (np.abs(values - whole) > _SCALING_PCT).any() else whole


def has_signal(values: Floats) -> bool:
    """Whether any sample is valid; warns if none is."""
    if np.isnan(values).all():
        warn(
            "The SpO2 trace has no valid sample, so its features are missing.", kind="no_valid_spo2"
        )
        return False
    return True


def hold_last_valid(values: Floats, step_s: float, max_gap_s: float | None) -> Floats:
    """Fill each gap of up to ``max_gap_s`` with the value before it."""
    missing = np.isnan(values)
    fill = np.flatnonzero(
        in_short_gap(missing, np.inf if max_gap_s is None else max_gap_s / step_s)
    )
    filled = values.copy()
    filled[fill] = values[np.maximum(run_starts(fill) - 1, 0)]
    return filled


class PerHourOfSleep(RowExtractor):
    """An SpO2 extractor whose values are divided by hours of sleep or of valid recording."""

    denominator: str
    hypnogram: str
    _rules: ClassVar[Mapping[str, Rule]] = {
        "denominator": one_of("sleep", "recording"),
        "hypnogram": TEXT,
    }

    def applies_to(self, X: Any) -> NDArray[np.bool_]:
        return has(as_frame(X, self.column), self.column)

    def _required_columns(self, frame: pd.DataFrame) -> Sequence[str]:
        if self.denominator == "sleep" and self.column in frame.columns:
            require_sleep_time(
                frame, self.hypnogram, ", or pass " + argument("denominator", "recording")
            )
        return self._needed_columns()

    def _asleep(self, row: Row, spo2: Signal) -> NDArray[np.bool_] | None:
        """Mark the samples taken in sleep; None where sleep is not known or not asked for."""
        night = row.get(self.hypnogram)
        if night is None or self.denominator == "recording":
            return None
        return IS_SLEEP[night.codes_at(spo2.offsets_s + offset_between(spo2, night), in_bed=True)]

    def _hours(self, row: Row, spo2: Signal, *, valid_sleep_only: bool) -> float:
        """The denominator, for a trace whose invalid samples are NaN."""
        valid = ~np.isnan(spo2.values)
        valid_h = valid.sum() * spo2.step_s / 3600
        if self.denominator == "recording":
            return valid_h
        hours, asleep = sleep_hours(row, self.hypnogram), self._asleep(row, spo2)
        if np.isnan(hours):
            return hours
        if asleep is None:
            covered = min(valid_h / hours, 1.0)
        else:
            scored_h = sleep_hours({self.hypnogram: row[self.hypnogram]}, self.hypnogram)
            covered = (valid & asleep).sum() * spo2.step_s / 3600 / scored_h
        if covered < 0.9:
            warn(
                f"At most {covered:.0%} of the sleep time has valid SpO2. Check the trace.",
                kind="little_valid_spo2",
            )
        if not covered > 0:
            return np.nan
        return hours * covered if valid_sleep_only else hours
