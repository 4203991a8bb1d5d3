"""Choosing each row's labeller from its signals and their units."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform import composing
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import DataError, ParameterError, about, list_some, warn
from sleeptransform.frames import (
    are_prepared_windows,
    are_windows,
    as_frame,
    cell_series,
    cells_of,
    has,
    is_psg_pulse,
)
from sleeptransform.labellers.activity import ActivitySleepLabeller
from sleeptransform.labellers.angle import AXES, AngleSleepLabeller
from sleeptransform.labellers.base import Labeller
from sleeptransform.labellers.diary import DiarySleepLabeller
from sleeptransform.labellers.heart_rate import HeartRateSleepLabeller
from sleeptransform.labellers.rest import MAX_STILL_MIN, RestSleepLabeller
from sleeptransform.messages import argument
from sleeptransform.parameters import DAY_START, FLAG, Rule, one_of
from sleeptransform.recordings import Events, Hypnogram, Signal
from sleeptransform.recordings.in_bed import percent_of_sleep_out_of_bed
from sleeptransform.recordings.units import ACTIGRAPH_COUNTS, ACTIWATCH_COUNTS, MILLI_G, G

MASKED = ", non-wear masked"
_SIGNALS = ("enmo", "angle", *AXES, "heart_rate", "diary")

# AccelerationEpochs keeps 210 min without a turn in sleep. "all" has other ways to tell a table.
_OF_ANGLE: Mapping[str, Mapping[str, Any]] = {
    "all": {"sleep": "all", "max_still_min": 220},
    "inactivity": {"sleep": "inactivity"},
}
_OF_STILLNESS: Mapping[bool | str, Mapping[str, Any]] = {
    "auto": {},
    True: {"max_still_min": None},
    False: {"max_still_min": MAX_STILL_MIN},
}
_MUCH_OUT_OF_BED_PCT = 10

_Rows = NDArray[np.bool_]


@complete_docstring
class AutoSleepLabeller(Labeller):
    """Keep a row's own labels, or else use the labeller that suits its signals and their units.

    It writes ``sleep_wake``. It also writes ``sleep_wake_source``, which is "file" or the name of
    the labeller. The first of these that a row has decides:

    - Actiwatch counts: Oakley. ActiGraph counts: Cole-Kripke. Both must sum to whole minutes.
    - Any other counts: :class:`RestSleepLabeller`.
    - An arm angle, or raw axes: :class:`AngleSleepLabeller`.
    - ENMO: :class:`RestSleepLabeller`.
    - Heart rate, unless it is the pulse of a PSG night: :class:`HeartRateSleepLabeller`.
    - A diary: :class:`DiarySleepLabeller`.

    It warns if over a tenth of the sleep in a file's own labels lies outside its time in bed.

    Parameters
    ----------
    labeller : transformer, default=None
        Label every row with this one instead. A row that it cannot take loses its own labels too.
        Windows that were cut from labelled recordings are never labelled again.
    day_start_h : float or "auto", default="auto"
        The clock hour at which a day begins, for the chosen labellers that go by days.
    keep_stillness : bool or "auto", default="auto"
        Whether :class:`RestSleepLabeller` labels a signal that does not change for an hour. If
        False, such time is taken for non-wear. "auto" is True in a row in which
        :class:`AutoNonWear` has already looked for non-wear.
    floor : {"local", "fixed"}, default="local"
        What a movement signal reads at rest, as in :class:`RestSleepLabeller`. "fixed" is the rule
        of release 0.2.
    angle_sleep : {"all", "inactivity"}, default="all"
        What counts as sleep in an arm angle, as in :class:`AngleSleepLabeller`. "inactivity" finds
        only each day's longest rest, as in release 0.2.
    column : str, default="activity"
        The column of counts or ENMO.
    output : str, default="sleep_wake"
        The column of labels.
    n_jobs : int, default=None
        The number of processes. None is one, and -1 is one for each core.

    Attributes
    ----------
    labeller_ : transformer or None
        The fitted copy of ``labeller``.

    See Also
    --------
    SleepFeatures : Uses this step before its extractors.

    Examples
    --------
    >>> counts = Signal([900, 900, 0, 0, 0, 0], step_s=60, unit="actiwatch_counts")
    >>> AutoSleepLabeller().transform([counts])["sleep_wake_source"].item()
    'oakley'
    """

    _in_older_pickles: ClassVar[Mapping[str, Any]] = {
        "keep_stillness": False,
        "floor": "fixed",
        "angle_sleep": "inactivity",
    }
    _rules: ClassVar[Mapping[str, Rule]] = {
        "labeller": composing.TRANSFORMER.or_none(),
        "day_start_h": DAY_START,
        "keep_stillness": Rule(
            lambda value: FLAG.accepts(value) or one_of("auto").accepts(value),
            "True, False or 'auto'",
        ),
        "floor": one_of("local", "fixed"),
        "angle_sleep": one_of("all", "inactivity"),
    }

    def __init__(
        self,
        labeller: Any = None,
        *,
        day_start_h: float | str = "auto",
        keep_stillness: bool | str = "auto",
        floor: str = "local",
        angle_sleep: str = "all",
        column: str = "activity",
        output: str | None = "sleep_wake",
        n_jobs: int | None = None,
    ) -> None:
        self.labeller = labeller
        self.day_start_h = day_start_h
        self.keep_stillness = keep_stillness
        self.floor = floor
        self.angle_sleep = angle_sleep
        self.column = column
        self.output = output
        self.n_jobs = n_jobs

    @property
    def _learns(self) -> bool:  # type: ignore[override]
        return self.labeller is not None and composing.learns(self.labeller)

    @property
    def input_columns(self) -> list[str]:
        own = [self.column, self.output_column, *_SIGNALS]
        return list(dict.fromkeys([*own, *composing.columns_read(self.labeller)]))

    @property
    def output_columns(self) -> list[str]:
        return [self.output_column, f"{self.output_column}_source"]

    def applies_to(self, X: Any) -> _Rows:
        frame = as_frame(X, self.column)
        signals = (self.column, self.output_column, *_SIGNALS)
        marks = [has(frame, name) for name in signals if name != "heart_rate"]
        marks.append(has(frame, "heart_rate") & ~is_psg_pulse(frame, "heart_rate"))
        if self.labeller is not None:
            marks.append(composing.rows_taken(self.labeller, self._padded(frame)))
        return np.any(marks, axis=0)

    def _check_parameters(self) -> None:
        super()._check_parameters()
        composing.check_parts(self.labeller)

    def _required_columns(self, frame: pd.DataFrame) -> Sequence[str]:
        present = [name for name in self.input_columns if name in frame.columns]
        if not present:
            raise DataError(
                f"There is no column {self.column!r}, nor any of "
                f"{list_some(self.input_columns[1:])}. Add one to label."
            )
        return present

    def _padded(self, frame: pd.DataFrame) -> pd.DataFrame:
        return composing.with_columns(frame, self.input_columns)

    def _fit(self, frame: pd.DataFrame, y: Any) -> None:
        self.labeller_ = None
        if self.labeller is not None:
            frame = self._padded(frame)
            rows = composing.rows_taken(self.labeller, frame)
            is_outcome = y is None or all(map(pd.api.types.is_scalar, y))
            if is_outcome and isinstance(self.labeller, Labeller) and self._learns:
                raise ParameterError(
                    "This labeller learns from expert labels, and y holds none. Train it first, "
                    "and pass it as sklearn.frozen.FrozenEstimator(labeller)."
                )
            self.labeller_ = composing.fitted_on(self.labeller, frame, y, rows)

    def _columns(self, frame: pd.DataFrame) -> Mapping[str, Iterable[Any]]:
        frame = self._padded(frame)
        labels, source = (np.full(len(frame), None, dtype=object) for _ in range(2))
        masked = has(frame, "non_wear")
        done = has(frame, self.output_column)
        if self.labeller is not None:
            done &= are_prepared_windows(frame)
            self._warn_of_labels_kept(frame[done])
        if done.any():
            labels[done], source[done] = self._own_labels(frame[done])
        for able, labeller in self._choices(frame):
            if (rows := able & ~done).any():
                written = (composing.columns_written(labeller) or [self.output_column])[-1]
                labels[rows] = composing.cells_in(labeller.transform(frame[rows]), written)
                source[rows] = _name_of(labeller)
                if self.column in composing.columns_read(labeller):
                    source[rows & masked] += MASKED
                if are_windows(frame):
                    _warn_of_windows_labelled_apart(frame.index[rows])
                done |= rows
            if done.all():
                break
        if self.labeller is not None:
            for record in frame.index[self.applies_to(frame) & ~done]:
                with about(record):
                    name = _name_of(self.labeller)
                    warn(
                        f"There is nothing for the {name} labeller, so there are no labels.",
                        kind="nothing_to_label",
                    )
        return dict(zip(self.output_columns, (labels, source), strict=True))

    def _warn_of_labels_kept(self, windows: pd.DataFrame) -> None:
        """The same labeller may serve for the whole recordings and for their windows."""
        asked = _name_of(self.labeller)
        sources = composing.cells_in(windows, self.output_columns[1])
        for record, source in zip(windows.index, sources, strict=True):
            if str(source).removesuffix(MASKED) != asked:
                with about(record):
                    warn(
                        f"The window keeps the labels of its whole recording, which come from "
                        f"{source}. To use {asked}, give that labeller to the SleepFeatures that "
                        "prepares the recordings, before split_recordings.",
                        kind="window_keeps_labels",
                    )

    def _own_labels(self, frame: pd.DataFrame) -> tuple[NDArray[np.object_], list[str]]:
        """The labels of rows that have some already, and where they came from."""
        labels = cell_series(cells_of(frame, self.output_column, Hypnogram)).to_numpy()
        sources = []
        earlier = composing.cells_in(frame, self.output_columns[1])
        in_bed = composing.cells_in(frame, "in_bed")
        for at, is_masked in enumerate(has(frame, "non_wear")):
            if isinstance(earlier[at], str):
                sources.append(earlier[at])
                continue
            sources.append("file" + MASKED if is_masked else "file")
            if isinstance(in_bed[at], Events):
                with about(frame.index[at]):
                    _warn_of_sleep_out_of_bed(labels[at], in_bed[at])
        return labels, sources

    def _choices(self, frame: pd.DataFrame) -> Iterator[tuple[_Rows, Any]]:
        """Each labeller with the rows that it suits, in order of preference."""
        if self.labeller is not None:
            given = self.labeller_ if self._learns else self.labeller
            yield composing.rows_taken(given, frame), given
            return
        signals = cells_of(frame, self.column, Signal)
        units = np.array([each and each.unit for each in signals], dtype=object)
        by_minute = np.array([bool(each and _sums_to_a_minute(each)) for each in signals], bool)
        is_enmo = (units == MILLI_G) | (units == G)
        common: dict[str, Any] = {"n_jobs": self.n_jobs}
        movement, by_day = (
            common | {"column": self.column},
            common | {"day_start_h": self.day_start_h},
        )
        rest = partial(RestSleepLabeller, floor=self.floor, **_OF_STILLNESS[self.keep_stillness])
        angle = AngleSleepLabeller(**_OF_ANGLE[self.angle_sleep], **by_day)
        yield by_minute & (units == ACTIWATCH_COUNTS), ActivitySleepLabeller("oakley", **movement)
        yield by_minute & (units == ACTIGRAPH_COUNTS), ActivitySleepLabeller(**movement)
        yield has(frame, self.column) & ~is_enmo, rest(**movement)
        yield (has(frame, "angle") | has(frame, *AXES), angle)
        yield is_enmo, rest(**movement)
        yield has(frame, "enmo"), rest(column="enmo", **common)
        whole_days = has(frame, "heart_rate") & ~is_psg_pulse(frame, "heart_rate")
        yield whole_days, HeartRateSleepLabeller(**by_day)
        yield has(frame, "diary"), DiarySleepLabeller(**common)


def _warn_of_sleep_out_of_bed(labels: Hypnogram, in_bed: Events) -> None:
    percent = percent_of_sleep_out_of_bed(labels, in_bed)
    if percent > _MUCH_OUT_OF_BED_PCT:
        warn(
            f"{percent:.0f} % of the sleep in the file's labels lies outside its rest intervals. "
            "It may be quiet waking, which lowers the SRI and adds to the sleep time. "
            "To count it as wake, pass " + argument("labeller", "rest_intervals") + ".",
            kind="sleep_out_of_bed",
        )


def _warn_of_windows_labelled_apart(records: pd.Index) -> None:
    for record in records:
        with about(record):
            warn(
                "The window is labelled by itself, which is less accurate. Label each recording "
                "whole first: split_recordings(SleepFeatures().prepare(X)).",
                kind="window_labelled_apart",
            )


def _sums_to_a_minute(counts: Signal) -> bool:
    parts = 60 / counts.step_s
    return parts > 0.5 and abs(parts - round(parts)) < 1e-6


def _name_of(labeller: Any) -> str:
    """The value for ``sleep_wake_source``, such as "oakley", "angle" or "rest (heart_rate)"."""
    last = composing.parts_of(labeller)[-1]
    if own := getattr(last, "_source_name", None):
        return own
    kind = re.sub("(Sleep)?Labeller.*", "", type(last).__name__) or type(last).__name__
    name = getattr(last, "algorithm", re.sub(r"(?<!^)(?=[A-Z])", "_", kind).lower())
    column = getattr(last, "column", name)
    is_plain = not isinstance(column, str) or column in (name, "activity", "enmo")
    return name if is_plain else f"{name} ({column})"
