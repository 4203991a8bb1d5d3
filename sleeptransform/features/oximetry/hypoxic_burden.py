"""Hypoxic burden: the area of the desaturations that follow apneas and hypopneas."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.base import Feature, Inputs, Needed, Row, Standard
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import about, list_some, warn
from sleeptransform.features.breathing import is_breathing_unread
from sleeptransform.features.oximetry.base import (
    MAX_GAP,
    PerHourOfSleep,
    has_signal,
    hold_last_valid,
    valid_spo2,
)
from sleeptransform.features.oximetry.calchb import calchb_response
from sleeptransform.features.oximetry.prominence import Response, prominence_response
from sleeptransform.features.sleep_time import events_in_scored_time, sleep_time_inputs
from sleeptransform.frames import as_frame, has, require_cell
from sleeptransform.parameters import TEXT, Rule, one_of
from sleeptransform.recordings import Events, Signal
from sleeptransform.recordings.clock import offset_between
from sleeptransform.recordings.event_labels import (
    event_kind,
    first_at_each_onset,
    is_named,
    is_respiratory,
    scores_breathing,
)

_SETS = {"apnea": ["apnea"], "hypopnea": ["hypopnea"], "total": ["apnea", "hypopnea"]}
_METHOD = one_of("prominence", "calchb")


@complete_docstring
class HypoxicBurden(PerHourOfSleep):
    """Hypoxic burden: the area of the falls in SpO2 after apneas and hypopneas, per hour of sleep.

    ``hb_total`` is the burden of both kinds of event. ``hb_apnea`` and ``hb_hypopnea`` are each
    measured in a window of their own, so they need not add up to it. A kind without events gives 0.
    A night without valid SpO2 gives NaN.

    Parameters
    ----------
    method : {"prominence", "calchb"}, default="prominence"
        How the window around an event is found. "prominence" uses the peaks of the mean SpO2 curve,
        at the trace's own rate. "calchb" follows the program calcHB 1.1, at 1 Hz.
    max_gap_s : float or None, default=120
        Under "prominence", a drop-out up to this long takes the last valid value. A longer one adds
        no area. None fills every gap.
    denominator : {"sleep", "recording"}, default="sleep"
        The sleep time is the column ``report_tst_min``, or else the hypnogram's. "calchb" counts
        only the sleep with valid SpO2. "recording" divides by all the time with valid SpO2.
    column : str, default="spo2"
        The column of SpO2, in percent.
    events : str, default="events"
        The column of scored events.
    hypnogram : str, default="hypnogram"
        The column of hypnograms.
    n_jobs : int, optional
        How many processes to use.

    See Also
    --------
    hypoxic_burden_events : Each event's area, to check a figure.
    hypoxic_burden_curve : The mean curve and its window.

    References
    ----------
    - Azarbarzin A et al. (2019). The hypoxic burden of sleep apnoea predicts cardiovascular
      disease-related mortality. Eur Heart J 40, 1149-1157.

    Examples
    --------
    Thirty apneas in an hour, each followed by a fall of 4 points for 15 s:

    >>> spo2 = Signal(([96] * 70 + [92] * 15 + [96] * 35) * 30, step_s=1)
    >>> apneas = Events(range(50, 3600, 120), 15, "apnea")
    >>> X = pd.DataFrame({"spo2": [spo2], "events": [apneas], "report_tst_min": [60]})
    >>> HypoxicBurden().transform(X)[["hb_total", "n_apnea"]].round(1)
       hb_total  n_apnea
    0      30.0     30.0
    """

    _standard = (Standard("hypoxic_burden", 70),)
    _rules: ClassVar[Mapping[str, Rule]] = {"method": _METHOD, "max_gap_s": MAX_GAP, "events": TEXT}

    def __init__(
        self,
        method: str = "prominence",
        *,
        max_gap_s: float | None = 120,
        denominator: str = "sleep",
        column: str = "spo2",
        events: str = "events",
        hypnogram: str = "hypnogram",
        n_jobs: int | None = None,
    ) -> None:
        self.method = method
        self.max_gap_s = max_gap_s
        self.denominator = denominator
        self.column = column
        self.events = events
        self.hypnogram = hypnogram
        self.n_jobs = n_jobs

    def applies_to(self, X: Any) -> NDArray[np.bool_]:
        """Mark the rows that have SpO2 and scored breathing. Warn where it was not scored."""
        frame = as_frame(X, self.column)
        marks = has(frame, self.column, self.events)
        for at in np.flatnonzero(marks):
            events = frame[self.events].iloc[at]
            if isinstance(events, Events) and not scores_breathing(events):
                marks[at] = False
                with about(frame.index[at]):
                    warn(
                        "The events have no respiratory scoring, so there is no hypoxic burden.",
                        kind="breathing_not_scored_for_burden",
                    )
        return marks

    def _features(self) -> Sequence[Feature]:
        what = {name: " and ".join(f"{kind}s" for kind in kinds) for name, kinds in _SETS.items()}
        return [
            *(Feature(f"hb_{s}", "%·min/h", f"Hypoxic burden of {what[s]}") for s in _SETS),
            *(Feature(f"n_{s}", "count", f"Scored {what[s]}") for s in ("apnea", "hypopnea")),
            *(
                Feature(
                    f"hb_{s}_window_{edge}_s",
                    "s",
                    f"The {edge} of the search window for {what[s]}, from an event's end",
                    is_quality=True,
                )
                for s in _SETS
                for edge in ("start", "end")
            ),
        ]

    def _inputs(self) -> Inputs:
        return {
            self.column: Signal,
            self.events: Needed(Events),
            **sleep_time_inputs(self.hypnogram),
        }

    def _lacks_input(self, row: Row) -> bool:
        return row[self.events] is None  # The events are counted even without SpO2.

    def _extract_row(self, row: Row) -> Mapping[str, float]:
        if is_breathing_unread(row[self.events]):
            return {}
        listed = _event_set(row[self.events], "total")
        if listed.n_events == 0:
            _warn_of_strange_labels(row[self.events])
        by_sleep = self.denominator == "sleep"
        breathing = events_in_scored_time(listed, row, self.hypnogram) if by_sleep else listed
        if breathing is None:
            return {}
        sets = {name: _event_set(breathing, name) for name in _SETS}
        result: dict[str, float] = {f"n_{s}": sets[s].n_events for s in ("apnea", "hypopnea")}
        if row[self.column] is None:
            return result
        spo2 = _cleaned(row[self.column], self.method, self.max_gap_s)
        if not has_signal(spo2.values):
            return result
        hours = self._hours(row, spo2, valid_sleep_only=self.method == "calchb")
        shift_s = offset_between(row[self.events], spo2)
        for name, events in sets.items():
            if events.n_events == 0:
                result[f"hb_{name}"] = np.nan if np.isnan(hours) else 0.0
                continue
            response = _response(spo2, events, shift_s, self.method)
            if name == "total":
                _warn_of_unmeasured(spo2, events, shift_s, response)
            if not np.isnan(response.area_pct_min).all():
                result[f"hb_{name}"] = np.nansum(response.area_pct_min) / hours
                result[f"hb_{name}_window_start_s"] = response.window_s[0]
                result[f"hb_{name}_window_end_s"] = response.window_s[1]
        return result


def hypoxic_burden_events(
    spo2: Signal,
    events: Events,
    kind: str = "total",
    *,
    method: str = "prominence",
    max_gap_s: float | None = 120,
) -> pd.DataFrame:
    """List the events behind a hypoxic burden, each with its area.

    The burden is the sum of the areas, divided by the hours of sleep. :class:`HypoxicBurden` also
    leaves out any events in the hypnogram's unscored time or outside its lights.

    Parameters
    ----------
    spo2 : Signal
        One night's SpO2, in percent.
    events : Events
        That night's scored events.
    kind : {"total", "apnea", "hypopnea"}, default="total"
        Which events to take.
    method : {"prominence", "calchb"}, default="prominence"
        How the window around an event is found. "prominence" uses the peaks of the mean SpO2 curve,
        at the trace's own rate. "calchb" follows the program calcHB 1.1, at 1 Hz.
    max_gap_s : float or None, default=120
        Under "prominence", a drop-out up to this long takes the last valid value. A longer one adds
        no area. None fills every gap.

    Returns
    -------
    DataFrame
        One row for each event: ``onset_s``, ``duration_s``, ``label``, ``baseline_pct`` and
        ``area_pct_min``. The area is NaN where the event could not be measured.

    See Also
    --------
    HypoxicBurden : The burden of many nights.

    Examples
    --------
    >>> spo2 = Signal(([96] * 70 + [92] * 15 + [96] * 35) * 30, step_s=1)
    >>> apneas = Events(range(50, 3600, 120), 15, "apnea")
    >>> hypoxic_burden_events(spo2, apneas).head(2).round(1)
       onset_s  duration_s  label  baseline_pct  area_pct_min
    0     50.0        15.0  apnea          96.0           1.0
    1    170.0        15.0  apnea          96.0           1.0
    """
    chosen, response = _events_and_response(spo2, events, kind, method, max_gap_s)
    table = chosen.to_frame()
    return table.assign(baseline_pct=response.baseline, area_pct_min=response.area_pct_min)


def hypoxic_burden_curve(
    spo2: Signal,
    events: Events,
    kind: str = "total",
    *,
    method: str = "prominence",
    max_gap_s: float | None = 120,
) -> pd.DataFrame:
    """The mean SpO2 around the ends of a night's events, and the window in which areas are taken.

    Parameters
    ----------
    spo2 : Signal
        One night's SpO2, in percent.
    events : Events
        That night's scored events.
    kind : {"total", "apnea", "hypopnea"}, default="total"
        Which events to take.
    method : {"prominence", "calchb"}, default="prominence"
        How the window around an event is found. "prominence" uses the peaks of the mean SpO2 curve,
        at the trace's own rate. "calchb" follows the program calcHB 1.1, at 1 Hz.
    max_gap_s : float or None, default=120
        Under "prominence", a drop-out up to this long takes the last valid value. A longer one adds
        no area. None fills every gap.

    Returns
    -------
    DataFrame
        ``offset_s`` from the events' ends, the mean ``spo2_pct`` there, and ``in_window``.

    See Also
    --------
    plotting.plot_spo2_response : Draws this curve.

    Examples
    --------
    >>> spo2 = Signal(([96] * 70 + [92] * 15 + [96] * 35) * 30, step_s=1)
    >>> apneas = Events(range(50, 3600, 120), 15, "apnea")
    >>> float(hypoxic_burden_curve(spo2, apneas)["spo2_pct"].min())
    92.0
    """
    _, response = _events_and_response(spo2, events, kind, method, max_gap_s)
    offset_s, (start_s, stop_s) = response.offset_s, response.window_s
    inside = (offset_s >= start_s) & (offset_s <= stop_s)
    return pd.DataFrame({"offset_s": offset_s, "spo2_pct": response.mean_spo2, "in_window": inside})


def _events_and_response(
    spo2: Signal, events: Events, kind: str, method: str, max_gap_s: float | None
) -> tuple[Events, Response]:
    require_cell(spo2, Signal, "spo2")
    require_cell(events, Events, "events")
    one_of(*_SETS).check("kind", kind)
    _METHOD.check("method", method)
    MAX_GAP.check("max_gap_s", max_gap_s)
    chosen = _event_set(events, kind)
    cleaned = _cleaned(spo2, method, max_gap_s)
    return chosen, _response(cleaned, chosen, offset_between(events, spo2), method)


def _event_set(events: Events, name: str) -> Events:
    breathing = first_at_each_onset(events.select(is_named(events, _SETS["total"])))
    return breathing.select(is_named(breathing, _SETS[name]))


def _cleaned(spo2: Signal, method: str, max_gap_s: float | None) -> Signal:
    if method == "calchb":
        return spo2.with_values(valid_spo2(spo2, 50)).resample(1)
    return spo2.with_values(hold_last_valid(valid_spo2(spo2, 60), spo2.step_s, max_gap_s))


def _response(spo2: Signal, events: Events, shift_s: float, method: str) -> Response:
    onsets_s = events.onset_s + shift_s
    if method == "calchb" and events.n_events:
        return calchb_response(spo2.values, onsets_s, events.duration_s)
    return prominence_response(spo2, onsets_s + events.duration_s)


def _warn_of_unmeasured(spo2: Signal, events: Events, shift_s: float, response: Response) -> None:
    ends_s = events.onset_s + events.duration_s + shift_s
    outside = (ends_s < 0) | (ends_s - events.duration_s > spo2.duration_s)
    unmeasured = np.isnan(response.area_pct_min) & ~outside
    if outside.any():
        warn(
            f"{outside.sum()} of {outside.size} apneas and hypopneas lie outside the SpO2 trace. "
            "Check that the events and the trace are of one night.",
            kind="events_outside_spo2",
        )
    if unmeasured.any():
        warn(
            f"{unmeasured.sum()} of {outside.size} apneas and hypopneas have no valid SpO2 around "
            "them and add no area.",
            kind="events_without_spo2",
        )


def _warn_of_strange_labels(events: Events) -> None:
    labels = sorted(set(events.label.tolist()))
    if strange := [each for each in labels if not event_kind(each) and not is_respiratory(each)]:
        warn(
            "No event is labelled as an apnea or a hypopnea, so the burden is 0. There are "
            f"{list_some(strange, 5)}.",
            kind="no_breathing_labels",
        )
