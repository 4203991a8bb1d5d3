"""The usual summary of an overnight SpO2 trace."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from sleeptransform.base import Feature, Inputs, Row, Standard
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import warn
from sleeptransform.features.oximetry.base import (
    MAX_GAP,
    PerHourOfSleep,
    as_displayed,
    has_signal,
    hold_last_valid,
    valid_spo2,
)
from sleeptransform.features.sleep_time import RATE_SLACK, sleep_time_inputs
from sleeptransform.messages import argument
from sleeptransform.numerics.arithmetic import ratio
from sleeptransform.numerics.runs import true_runs
from sleeptransform.numerics.types import Floats
from sleeptransform.parameters import POSITIVE, Rule, number
from sleeptransform.recordings import Signal

_RECOVERY_PCT = 2
_STORAGE_PCT = 0.01  # An EDF's scaling can make a fall from 96 to 93 a little less than 3.
_FEATURES = [
    Feature("spo2_mean_pct", "%", "Mean valid SpO2; in sleep, where there is a hypnogram"),
    Feature("spo2_nadir_pct", "%", "Lowest valid SpO2; in sleep, where there is a hypnogram"),
    Feature("t90_min", "min", "Time with SpO2 under 90; in sleep, where there is a hypnogram"),
    Feature("t90_pct", "%", "That time, of the time with valid SpO2"),
    *(
        Feature(
            f"odi{n}_per_h",
            "1/h",
            f"Falls of {n} points or more per hour of sleep. Without a hypnogram those in wake "
            "count too, which raises it",
        )
        for n in (3, 4)
    ),
    Feature("spo2_valid_pct", "%", "Share of the whole trace with valid SpO2", is_quality=True),
]


@complete_docstring
class Oximetry(PerHourOfSleep):
    """The usual summary of a night's SpO2: mean, lowest value, time under 90 % and the ODI.

    With a hypnogram, all are taken in sleep. Without one, they cover the whole trace. Values are
    not rounded to whole percents.

    The oxygen desaturation index (ODI) counts the falls of 3 or 4 points per hour. It has no
    standard rule. Here a desaturation is a trough in the 1 s means with a fall and a recovery of at
    least 2 points. Its fall is measured from the highest value since the trough before.

    Parameters
    ----------
    lowest_valid : float, default=50
        Lower values are artefacts, as are those over 100.
    baseline_s : float, default=120
        How far before a trough its highest value may lie.
    max_gap_s : float or None, default=120
        A desaturation cannot span a longer drop-out.
    denominator : {"sleep", "recording"}, default="sleep"
        "sleep" gives the ODI per hour of sleep with valid SpO2. The sleep time is the column
        ``report_tst_min``, or else the hypnogram's. "recording" uses the whole valid trace for all.
    column : str, default="spo2"
        The column of SpO2, in percent.
    hypnogram : str, default="hypnogram"
        The column of hypnograms.
    n_jobs : int, optional
        How many processes to use.

    See Also
    --------
    HypoxicBurden : The area of the falls that follow scored events.
    WeightedHypoxemiaIndex : The area under 90 %, weighted by its length.

    References
    ----------
    - The rule for the ODI is this package's own, and is stated above.

    Examples
    --------
    >>> spo2 = Signal(([96] * 70 + [88] * 12 + [96] * 38) * 30, step_s=1)
    >>> Oximetry(denominator="recording").transform([spo2])[["t90_min", "odi4_per_h"]]
       t90_min  odi4_per_h
    0      6.0        30.0
    """

    _standard = (Standard("oximetry", 90),)
    _rules: ClassVar[Mapping[str, Rule]] = {
        "lowest_valid": number(at_least=0, at_most=100),
        "baseline_s": POSITIVE,
        "max_gap_s": MAX_GAP,
    }

    def __init__(
        self,
        *,
        lowest_valid: float = 50,
        baseline_s: float = 120,
        max_gap_s: float | None = 120,
        denominator: str = "sleep",
        column: str = "spo2",
        hypnogram: str = "hypnogram",
        n_jobs: int | None = None,
    ) -> None:
        self.lowest_valid = lowest_valid
        self.baseline_s = baseline_s
        self.max_gap_s = max_gap_s
        self.denominator = denominator
        self.column = column
        self.hypnogram = hypnogram
        self.n_jobs = n_jobs

    def _features(self) -> Sequence[Feature]:
        return _FEATURES

    def _inputs(self) -> Inputs:
        return {self.column: Signal, **sleep_time_inputs(self.hypnogram)}

    def _extract_row(self, row: Row) -> Mapping[str, float]:
        spo2 = row[self.column].with_values(valid_spo2(row[self.column], self.lowest_valid))
        valid = ~np.isnan(spo2.values)
        result = {"spo2_valid_pct": 100 * valid.mean()}
        if not has_signal(spo2.values):
            return result
        hours, asleep = self._hours(row, spo2, valid_sleep_only=True), self._asleep(row, spo2)
        values = spo2.values[valid if asleep is None else valid & asleep]
        if values.size == 0:
            return result
        times_s, falls = self._desaturations(spo2)
        if asleep is not None:
            falls = falls[asleep[(times_s / spo2.step_s).astype(np.intp)]]
        elif valid.sum() * spo2.step_s > (1 + RATE_SLACK) * hours * 3600:
            warn(
                "Without a hypnogram the ODI counts desaturations in wake too, but divides by the "
                "shorter reported sleep time, which raises it. Add the stages, or pass "
                + argument("denominator", "recording")
                + ".",
                kind="odi_without_hypnogram",
            )
        under = np.count_nonzero(as_displayed(values) < 90 - _STORAGE_PCT)
        return {
            **result,
            "spo2_mean_pct": values.mean(),
            "spo2_nadir_pct": values.min(),
            "t90_min": under * spo2.step_s / 60,
            "t90_pct": 100 * under / values.size,
            **{f"odi{n}_per_h": ratio(np.sum(falls >= n - _STORAGE_PCT), hours) for n in (3, 4)},
        }

    def _desaturations(self, spo2: Signal) -> tuple[Floats, Floats]:
        """When each desaturation begins to fall, and how far it falls."""
        from scipy.signal import find_peaks

        coarse = spo2.resample(max(1.0, spo2.step_s))
        values = hold_last_valid(coarse.values, coarse.step_s, self.max_gap_s)
        reach = max(round(self.baseline_s / coarse.step_s), 1)
        peaks, falls = [], []
        for first, stop in zip(*true_runs(~np.isnan(values)), strict=True):
            piece = values[first:stop]
            _, troughs = find_peaks(-piece, prominence=_RECOVERY_PCT - _STORAGE_PCT, plateau_size=1)
            previous = 0
            for trough in troughs["left_edges"].tolist():
                peak = trough - int(
                    np.argmax(piece[max(previous, trough - reach) : trough + 1][::-1])
                )
                peaks.append(first + peak)
                falls.append(piece[peak] - piece[trough])
                previous = trough
        return np.array(peaks) * coarse.step_s, np.array(falls)
