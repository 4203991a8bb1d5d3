"""The Weighted Hypoxemia Index: desaturation area weighted by its duration."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np
import pandas as pd

from sleeptransform.base import Feature, Inputs, Row, RowExtractor, Standard
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import ParameterError
from sleeptransform.features.oximetry.base import (
    MAX_GAP,
    as_displayed,
    has_signal,
    hold_last_valid,
    valid_spo2,
)
from sleeptransform.numerics.arithmetic import ratio
from sleeptransform.numerics.runs import runs
from sleeptransform.numerics.types import Floats
from sleeptransform.numerics.windows import running_total
from sleeptransform.parameters import Rule, number
from sleeptransform.recordings import Signal

_PERCENT = number(at_least=0, at_most=100)
_FEATURES = [
    Feature(
        "whi", "%·min²/h", "Weighted Hypoxemia Index: weight times the weighted area, per hour"
    ),
    Feature("whi_n_events", "count", "Runs under the upper threshold that end in a recovery"),
    Feature("whi_area_pct_min", "%·min", "Summed area of those runs under the upper threshold"),
    Feature("whi_weighted_area", "%·min²", "Sum of each run's area times its duration"),
    Feature("whi_weight", "ratio", "Share of the recording time under the upper threshold"),
    Feature("whi_recording_h", "h", "The first to the last valid SpO2 sample", is_quality=True),
]


@complete_docstring
class WeightedHypoxemiaIndex(RowExtractor):
    """The Weighted Hypoxemia Index (WHI): time under 90 % SpO2, weighted by its depth and length.

    Each event's area under 90 % is multiplied by its length. The sum is multiplied by the share of
    the time under 90 %, and divided by the hours of recording. The paper's main variant uses the
    area under the SpO2 curve and the hours of sleep, and so gives another number.

    Parameters
    ----------
    upper : float, default=90
        An event is a run of samples under this that ends with a recovery.
    lower : float, default=50
        An event with any sample under this is taken for an artefact.
    fill_below : float, optional
        First replace the values under this by the last valid one. At 60, no event is an artefact.
    max_gap_s : float or None, default=120
        A longer drop-out is not filled, and a run that ends in one is no event. None bridges every
        gap.
    column : str, default="spo2"
        The column of SpO2, in percent.
    n_jobs : int, optional
        How many processes to use.

    See Also
    --------
    hypoxemia_events : The events behind the index.

    References
    ----------
    - Lim et al. (2025). PLoS ONE, doi:10.1371/journal.pone.0328214.

    Examples
    --------
    >>> spo2 = Signal([95, 87, 87, 95, 95], step_s=60)
    >>> WeightedHypoxemiaIndex().transform([spo2])[["whi", "whi_n_events"]]
        whi  whi_n_events
    0  22.5           1.0
    """

    _standard = (Standard("whi", 80),)
    _rules: ClassVar[Mapping[str, Rule]] = {
        "upper": _PERCENT,
        "lower": _PERCENT,
        "fill_below": _PERCENT.or_none(),
        "max_gap_s": MAX_GAP,
    }

    def __init__(
        self,
        upper: float = 90,
        lower: float = 50,
        *,
        fill_below: float | None = None,
        max_gap_s: float | None = 120,
        column: str = "spo2",
        n_jobs: int | None = None,
    ) -> None:
        self.upper = upper
        self.lower = lower
        self.fill_below = fill_below
        self.max_gap_s = max_gap_s
        self.column = column
        self.n_jobs = n_jobs

    def _check_parameters(self) -> None:
        super()._check_parameters()
        if self.lower >= self.upper:
            raise ParameterError(f"lower ({self.lower}) must be under upper ({self.upper}).")

    def _features(self) -> Sequence[Feature]:
        return _FEATURES

    def _inputs(self) -> Inputs:
        return {self.column: Signal}

    def _extract_row(self, row: Row) -> Mapping[str, float]:
        spo2 = row[self.column]
        if not has_signal(valid_spo2(spo2, self.lower)):
            return {}
        events, under_s, span_s = self._measure(spo2)
        weighted = float(events["area_pct_min"] @ events["duration_s"]) / 60
        weight = ratio(under_s, span_s)
        return {
            "whi": ratio(weight * weighted, span_s / 3600),
            "whi_n_events": events["onset_s"].size,
            "whi_area_pct_min": events["area_pct_min"].sum(),
            "whi_weighted_area": weighted,
            "whi_weight": weight,
            "whi_recording_h": span_s / 3600,
        }

    def _measure(self, spo2: Signal) -> tuple[dict[str, Floats], float, float]:
        """The events, the seconds under ``upper``, and the seconds that the trace spans."""
        values = as_displayed(valid_spo2(spo2, self.fill_below or 0))
        if self.fill_below is not None:
            values = hold_last_valid(values, spo2.step_s, self.max_gap_s)
        kept = np.flatnonzero(~np.isnan(values))
        times_s, depth = kept * spo2.step_s, self.upper - values[kept]
        under, steps_s = depth > 0, np.diff(times_s)
        limit_s = np.inf if self.max_gap_s is None else self.max_gap_s
        broken = steps_s - spo2.step_s > limit_s + 1e-6
        # A step from a sample over the threshold to one under it counts half.
        under_s = float(steps_s @ ((under[1:] * 0.5 + under[:-1] * 0.5) * ~broken))

        piece = np.cumsum(np.append(False, broken))[: kept.size]
        starts, stops = runs(2 * piece + under)  # A run ends at a long gap or at the threshold.
        nadirs = self.upper - np.maximum.reduceat(depth, starts)
        recovers = np.append(~broken, False)[stops - 1]
        is_event = under[starts] & recovers & (nadirs >= self.lower)
        first, last = starts[is_event], stops[is_event] - 1
        area = running_total(steps_s * (depth[1:] + depth[:-1]) * (under[1:] & under[:-1]))
        events = {
            "onset_s": times_s[first],
            "duration_s": times_s[last] - times_s[first],
            "nadir_pct": nadirs[is_event],
            "area_pct_min": (area[last] - area[first]) / 2 / 60,
        }
        return events, under_s, float(steps_s.sum())


def hypoxemia_events(spo2: Signal, index: WeightedHypoxemiaIndex | None = None) -> pd.DataFrame:
    """List the events behind one night's Weighted Hypoxemia Index.

    Parameters
    ----------
    spo2 : Signal
        The night's SpO2, in percent.
    index : WeightedHypoxemiaIndex, optional
        The extractor whose settings to use. By default, the usual ones.

    Returns
    -------
    DataFrame
        One row for each event: ``onset_s``, ``duration_s``, ``nadir_pct`` and ``area_pct_min``.

    See Also
    --------
    WeightedHypoxemiaIndex : The index of many nights.

    Examples
    --------
    >>> hypoxemia_events(Signal([95, 87, 87, 95], step_s=60))
       onset_s  duration_s  nadir_pct  area_pct_min
    0     60.0        60.0       87.0           3.0
    """
    index = index or WeightedHypoxemiaIndex()
    index._check_parameters()
    return pd.DataFrame(index._measure(spo2)[0])
