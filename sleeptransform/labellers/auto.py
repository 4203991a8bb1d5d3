"""Choosing each row's labeller from its signals and their units."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform import composing
from sleeptransform.errors import DataError, ParameterError, about, list_some, warn
from sleeptransform.frames import as_frame, cells_of, has, is_psg_pulse
from sleeptransform.labellers.activity import ActivitySleepLabeller
from sleeptransform.labellers.angle import AXES, AngleSleepLabeller
from sleeptransform.labellers.base import Labeller
from sleeptransform.labellers.diary import DiarySleepLabeller
from sleeptransform.labellers.heart_rate import HeartRateSleepLabeller
from sleeptransform.labellers.rest import RestSleepLabeller
from sleeptransform.parameters import DAY_START, FLAG, Rule
from sleeptransform.recordings import Hypnogram, Signal
from sleeptransform.recordings.units import ACTIGRAPH_COUNTS, ACTIWATCH_COUNTS, MILLI_G, G

MASKED = ", non-wear masked"
_SIGNALS = ("enmo", "angle", *AXES, "heart_rate", "diary")

_Rows = NDArray[np.bool_]


class AutoSleepLabeller(Labeller):
    """Keep a row's own labels; else take the labeller that suits its signals and their units.

    Writes ``sleep_wake``, and ``sleep_wake_source``, which is "file" or names the labeller. The
    first of these that a row has decides:

    - Actiwatch counts: Oakley; ActiGraph counts: Cole-Kripke, if they can be summed to a minute
    - any other counts: :class:`RestSleepLabeller`
    - an arm angle, or raw axes: :class:`AngleSleepLabeller`, by sustained inactivity
    - ENMO: :class:`RestSleepLabeller`
    - heart rate, unless it is the pulse of a PSG night: :class:`HeartRateSleepLabeller`
    - a diary: :class:`DiarySleepLabeller`

    Parameters
    ----------
    labeller : transformer, optional
        Label every row with this one instead. A row that it cannot take loses its own labels too.
    day_start_h : float or "auto"
        The clock hour at which a day begins, for the chosen labellers that go by days.
    keep_stillness : bool
        Let :class:`RestSleepLabeller` label flat lines too, which it takes for non-wear.
    column, output : str
        The column of counts or ENMO, and the column of labels.
    n_jobs : int, optional
        Processes for the chosen labellers.

    Examples
    --------
    >>> counts = Signal([900, 900, 0, 0, 0, 0], step_s=60, unit="actiwatch_counts")
    >>> AutoSleepLabeller().transform([counts])["sleep_wake_source"].item()
    'oakley'
    """

    _rules: ClassVar[Mapping[str, Rule]] = {
        "labeller": composing.TRANSFORMER.or_none(),
        "day_start_h": DAY_START,
        "keep_stillness": FLAG,
    }

    def __init__(
        self,
        labeller: Any = None,
        *,
        day_start_h: float | str = "auto",
        keep_stillness: bool = False,
        column: str = "activity",
        output: str | None = "sleep_wake",
        n_jobs: int | None = None,
    ) -> None:
        self.labeller = labeller
        self.day_start_h = day_start_h
        self.keep_stillness = keep_stillness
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
        done = has(frame, self.output_column) & (self.labeller is None)
        earlier = composing.cells_in(frame, self.output_columns[1])
        for at, own in enumerate(cells_of(frame, self.output_column, Hypnogram)):
            if done[at]:
                is_told = isinstance(earlier[at], str)
                labels[at], source[at] = (
                    own,
                    earlier[at] if is_told else "file" + MASKED * int(masked[at]),
                )
        for able, labeller in self._choices(frame):
            if (rows := able & ~done).any():
                written = (composing.columns_written(labeller) or [self.output_column])[-1]
                labels[rows] = composing.cells_in(labeller.transform(frame[rows]), written)
                source[rows] = _name_of(labeller)
                if self.column in composing.columns_read(labeller):
                    source[rows & masked] += MASKED
                done |= rows
        if self.labeller is not None:
            for record in frame.index[self.applies_to(frame) & ~done]:
                with about(record):
                    name = _name_of(self.labeller)
                    warn(
                        f"There is nothing for the {name} labeller, so there are no labels.",
                        kind="nothing_to_label",
                    )
        return dict(zip(self.output_columns, (labels, source), strict=True))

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
        rest = (
            partial(RestSleepLabeller, max_still_min=None)
            if self.keep_stillness
            else RestSleepLabeller
        )
        yield by_minute & (units == ACTIWATCH_COUNTS), ActivitySleepLabeller("oakley", **movement)
        yield by_minute & (units == ACTIGRAPH_COUNTS), ActivitySleepLabeller(**movement)
        yield has(frame, self.column) & ~is_enmo, rest(**movement)
        yield (
            has(frame, "angle") | has(frame, *AXES),
            AngleSleepLabeller(sleep="inactivity", **by_day),
        )
        yield is_enmo, rest(**movement)
        yield has(frame, "enmo"), rest(column="enmo", **common)
        whole_days = has(frame, "heart_rate") & ~is_psg_pulse(frame, "heart_rate")
        yield whole_days, HeartRateSleepLabeller(**by_day)
        yield has(frame, "diary"), DiarySleepLabeller(**common)


def _sums_to_a_minute(counts: Signal) -> bool:
    parts = 60 / counts.step_s
    return parts > 0.5 and abs(parts - round(parts)) < 1e-6


def _name_of(labeller: Any) -> str:
    """Its algorithm, or its kind, as "heart_rate"; with the signal where that is no movement."""
    last = composing.parts_of(labeller)[-1]
    kind = re.sub("(Sleep)?Labeller.*", "", type(last).__name__) or type(last).__name__
    name = getattr(last, "algorithm", re.sub(r"(?<!^)(?=[A-Z])", "_", kind).lower())
    column = getattr(last, "column", name)
    is_plain = not isinstance(column, str) or column in (name, "activity", "enmo")
    return name if is_plain else f"{name} ({column})"
