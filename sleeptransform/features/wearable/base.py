"""What the extractors for multi-day recordings share."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sleeptransform.base import Feature, Inputs, Row, RowExtractor
from sleeptransform.errors import DataError, warn
from sleeptransform.frames import as_frame, is_psg_pulse
from sleeptransform.messages import lost
from sleeptransform.numerics.types import Floats
from sleeptransform.parameters import TEXT, Rule
from sleeptransform.recordings import Signal
from sleeptransform.recordings.clock import DAY_S, local_seconds

FOR_HEART_RATE = {"column": "heart_rate", "prefix": "hr"}
# Measures that fail for one cause give it in the same words, so that it can be shown once.
UNDER_A_DAY = "the recording is too short to cover every clock hour."
NO_WHOLE_NIGHT = "no main sleep window was observed from end to end."


def slope(x: Floats, y: Floats) -> float:
    """The slope of the least-squares line."""
    centred = x - x.mean()
    return float(centred @ (y - y.mean()) / (centred @ centred))


def warn_of_no_clock(what: str) -> None:
    warn(
        f"The recording has no clock, so it cannot have {what}. Give it a start time.",
        kind="no_clock",
    )


def warn_of_under_a_day(what: str) -> None:
    warn(lost(what, UNDER_A_DAY), kind="under_a_day")


class WearableExtractor(RowExtractor):
    """An extractor that the standard table gives only the rows for which ``_suits`` is true."""

    _min_days: ClassVar[float] = 0  # At 0, every row is taken, and told why it gets no value.

    def applies_to(self, X: Any) -> NDArray[np.bool_]:
        frame = as_frame(X, self.column)
        marks = super().applies_to(frame)
        if marks.any() and self.column == FOR_HEART_RATE["column"]:
            marks &= ~is_psg_pulse(frame, self.column)
        if marks.any() and self._min_days:
            marks[marks] = self._suited(frame if marks.all() else frame[marks])
        return marks

    def _suited(self, frame: pd.DataFrame) -> list[bool]:
        try:
            return [self._suits(row) for _, row in self._rows(frame)]
        except DataError:
            if len(frame) == 1:
                return [True]  # A row with a wrong cell is taken, so that it fails by its own name.
            return [self._suited(frame.iloc[[at]])[0] for at in range(len(frame))]

    def _suits(self, row: Row) -> bool:
        """Whether the row is a kind of recording that has these features."""
        recording, needed_s = row[self.column], self._min_days * DAY_S
        if recording.duration_s >= needed_s:
            return True
        # The day on which the clocks go forward is whole with 23 h.
        begin_s, end_s = local_seconds(recording.start, [0, recording.duration_s])
        return bool(end_s - begin_s >= needed_s)


class SignalExtractor(WearableExtractor):
    """Measures any signal, so its names can carry a prefix.

    Implement ``_plain_features`` and ``_measure``.
    """

    prefix: str
    _rules: ClassVar[Mapping[str, Rule]] = {"prefix": TEXT}

    def _inputs(self) -> Inputs:
        return {self.column: Signal}

    def _named(self, name: str) -> str:
        return f"{self.prefix.removesuffix('_')}_{name}" if self.prefix else name

    def _features(self) -> Sequence[Feature]:
        source = ", for heart rate" if self.column == FOR_HEART_RATE["column"] else ""
        return [
            each._replace(name=self._named(each.name), definition=each.definition + source)
            for each in self._plain_features()
        ]

    def _extract_row(self, row: Row) -> Mapping[str, float]:
        values = self._measure(row[self.column], row)
        return {self._named(name): value for name, value in values.items()}

    def _plain_features(self) -> Sequence[Feature]:
        raise NotImplementedError

    def _measure(self, signal: Signal, row: Row) -> Mapping[str, float]:
        raise NotImplementedError
