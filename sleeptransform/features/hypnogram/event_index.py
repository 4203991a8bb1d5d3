"""Events per hour of sleep: the arousal index, the AHI and their like."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.base import Feature, Inputs, Row, RowExtractor, Standard
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import about, warn
from sleeptransform.features.breathing import is_breathing_unread
from sleeptransform.features.sleep_time import (
    REPORTED,
    events_in_scored_time,
    require_sleep_time,
    sleep_hours,
    sleep_time_inputs,
)
from sleeptransform.frames import as_frame, has
from sleeptransform.numerics.arithmetic import ratio
from sleeptransform.numerics.types import Floats
from sleeptransform.numerics.windows import running_total
from sleeptransform.parameters import FLAG, TEXT, Rule, list_of, one_of
from sleeptransform.recordings import Events, Hypnogram
from sleeptransform.recordings.bouts import Bouts
from sleeptransform.recordings.clock import offset_between
from sleeptransform.recordings.event_labels import (
    BREATHING,
    doubtful_labels,
    event_kind,
    first_at_each_onset,
    is_named,
    is_respiratory,
    scores_arousals,
    scores_breathing,
)
from sleeptransform.recordings.stages import IS_NREM, IS_SLEEP, R, S, W, stage_set

_WORDS = Rule(lambda value: isinstance(value, str) and bool(re.search(r"\w", value)), "a label")
_LABELS = Rule(
    lambda value: _WORDS.accepts(value) or list_of(_WORDS).accepts(value),
    "a label or a list of labels",
)


@complete_docstring
class EventIndex(RowExtractor):
    """Events per hour of sleep, of REM and of NREM, such as the arousal index and the AHI.

    The sleep time is the column ``report_tst_min``, or else the hypnogram's. With the hypnogram's,
    only events that begin in scored time between the lights count. An event belongs to the stage
    in which it begins.

    The standard table uses this twice. "arousals" gives ``arousal_per_h``, and "ahi" gives the
    apnea-hypopnea index ``ahi_per_h``.

    Parameters
    ----------
    labels : str or list of str, optional
        The events to count; by default all. A label matches when it has these words in any order,
        case or spelling. So "apnea" finds "APNOEA-CENTRAL", but no hypopnea and no "Arousal
        (apnea)". Matches that share an onset count once.
    name : str, optional
        What the columns are called. By default the labels are joined.
    sleep_only : bool, default=False
        If True, also leave out the events that begin in a wake epoch.
    events_in_wake : {"keep", "drop"}, default="keep"
        "drop" leaves out the events that lie wholly in wake, if the row has a hypnogram. Those that
        reach into sleep stay. The standard table's AHI does this.
    column : str, default="events"
        The column of events.
    hypnogram : str, default="hypnogram"
        The column of hypnograms.
    n_jobs : int, optional
        How many processes to use.

    See Also
    --------
    HypoxicBurden : How far SpO2 falls after apneas and hypopneas.

    References
    ----------
    - Berry RB et al. (2012). Rules for scoring respiratory events in sleep: update of the 2007 AASM
      Manual for the Scoring of Sleep and Associated Events. J Clin Sleep Med 8, 597-619.

    Examples
    --------
    >>> X = pd.DataFrame({"events": [Events([60, 900], 20, "Hypopnoea")], "report_tst_min": [30]})
    >>> EventIndex(["apnea", "hypopnea"], name="ahi").transform(X)["ahi_per_h"].item()
    4.0
    """

    _standard = (
        Standard("arousals", 50, {"labels": "arousal"}),
        Standard(
            "ahi", 60, {"labels": ["apnea", "hypopnea"], "name": "ahi", "events_in_wake": "drop"}
        ),
    )
    _rules: ClassVar[Mapping[str, Rule]] = {
        "labels": _LABELS.or_none(),
        "name": TEXT.or_none(),
        "sleep_only": FLAG,
        "events_in_wake": one_of("keep", "drop"),
        "hypnogram": TEXT,
    }

    def __init__(
        self,
        labels: str | Sequence[str] | None = None,
        *,
        name: str | None = None,
        sleep_only: bool = False,
        events_in_wake: str = "keep",
        column: str = "events",
        hypnogram: str = "hypnogram",
        n_jobs: int | None = None,
    ) -> None:
        self.labels = labels
        self.name = name
        self.sleep_only = sleep_only
        self.events_in_wake = events_in_wake
        self.column = column
        self.hypnogram = hypnogram
        self.n_jobs = n_jobs

    def applies_to(self, X: Any) -> NDArray[np.bool_]:
        """Mark the rows whose labels show that such events were looked for, so that 0 is true."""
        frame = as_frame(X, self.column)
        marks, of_breathing = has(frame, self.column), has(frame, "spo2") | has(frame, REPORTED)
        for at in np.flatnonzero(marks):
            if not isinstance(events := frame[self.column].iloc[at], Events):
                continue
            if self._counts_breathing():
                # An empty list shows nothing by itself; beside an oximeter it is a quiet night.
                scored = scores_breathing(events) or bool(doubtful_labels(events))
                marks[at] = scored and (
                    events.n_events > 0 or events.breathing_scored or of_breathing[at]
                )
                if not scored and any(map(is_respiratory, events.distinct_labels)):
                    with about(frame.index[at]):
                        warn(
                            "No apnea or hypopnea is listed, so it is not known whether they were "
                            "scored, and there is no AHI. If they were, it is 0.",
                            kind="breathing_not_scored",
                        )
            elif set(map(event_kind, self._wanted())) == {"arousal"}:
                marks[at] = scores_arousals(events.distinct_labels)
        return marks

    def _counts_breathing(self) -> bool:
        return any(event_kind(label) in BREATHING for label in self._wanted())

    def _wanted(self) -> list[str]:
        if isinstance(self.labels, set | frozenset):
            return sorted(self.labels)
        if self.labels is None:
            return []
        return [self.labels] if isinstance(self.labels, str) else list(self.labels)

    def _stem(self) -> str:
        return (
            self.name or "_".join(re.findall(r"\w+", " ".join(self._wanted()))).lower() or "event"
        )

    def _features(self) -> Sequence[Feature]:
        stem, what = self._stem(), " and ".join(self._wanted()) or "all"
        return [
            Feature(f"{stem}_per_h", "1/h", f"Events ({what}) per hour of sleep"),
            Feature(f"{stem}_rem_per_h", "1/h", f"Events ({what}) in REM, per hour of it"),
            Feature(f"{stem}_nrem_per_h", "1/h", f"Events ({what}) in NREM, per hour of it"),
        ]

    def _inputs(self) -> Inputs:
        return {self.column: Events, **sleep_time_inputs(self.hypnogram)}

    def _required_columns(self, frame: pd.DataFrame) -> Sequence[str]:
        if self.column in frame.columns:
            require_sleep_time(frame, self.hypnogram)
        return [self.column, self.hypnogram] if self.sleep_only else [self.column]

    def _extract_row(self, row: Row) -> Mapping[str, float]:
        listed: Events = row[self.column]
        night: Hypnogram | None = row.get(self.hypnogram)
        if self._counts_breathing() and is_breathing_unread(listed):
            return {}
        if self.labels is not None:
            listed = first_at_each_onset(listed.select(is_named(listed, self._wanted())))
        events = events_in_scored_time(listed, row, self.hypnogram)
        stem, hours = self._stem(), sleep_hours(row, self.hypnogram)
        if events is None:
            return {}
        if night is None:
            if self.sleep_only:
                warn(
                    "There is no hypnogram to tell which events lie in sleep.",
                    kind="no_hypnogram_for_events",
                )
                return {}
            return {f"{stem}_per_h": events.n_events / hours}

        onset_s = events.onset_s + offset_between(row[self.column], night)
        if self.events_in_wake == "drop":
            onset_s = onset_s[~_wholly_in_wake(night, onset_s, events.duration_s)]
        stage = night.codes_at(onset_s, in_bed=True)
        rates = {
            f"{stem}_per_h": (IS_SLEEP[stage].sum() if self.sleep_only else stage.size) / hours
        }
        bouts = Bouts([night])
        minutes = bouts.minutes[0]
        if bouts.told_apart[0, R]:
            for part, stages in (("rem", stage_set(R)), ("nrem", IS_NREM | stage_set(S))):
                rates[f"{stem}_{part}_per_h"] = ratio(
                    60 * stages[stage].sum(), minutes[stages].sum()
                )
        return rates


def _wholly_in_wake(night: Hypnogram, onset_s: Floats, duration_s: Floats) -> NDArray[np.bool_]:
    asleep_before = running_total(IS_SLEEP[night.codes])
    first = np.floor(onset_s / night.epoch_s + 1e-9)
    stop = np.maximum(np.ceil((onset_s + duration_s) / night.epoch_s - 1e-9), first + 1)
    first, stop = (np.clip(each, 0, night.n_epochs).astype(np.intp) for each in (first, stop))
    return (night.codes_at(onset_s) == W) & (asleep_before[stop] == asleep_before[first])
