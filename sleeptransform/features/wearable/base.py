"""What the extractors for multi-day recordings share."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from sleeptransform.base import Feature, Row, RowExtractor
from sleeptransform.errors import warn
from sleeptransform.features.arithmetic import ratio
from sleeptransform.parameters import TEXT, Rule
from sleeptransform.recordings import Signal
from sleeptransform.recordings.bouts import Floats
from sleeptransform.recordings.clock import DAY_S

FOR_HEART_RATE = {"column": "heart_rate", "prefix": "hr"}


def bin_means(bins: ArrayLike, values: Floats, n_bins: int = 0) -> Floats:
    """The mean of the valid values in each bin; NaN for an empty bin."""
    index, valid = np.asarray(bins).astype(np.intp), ~np.isnan(values)
    sums = np.bincount(index, np.where(valid, values, 0), n_bins)
    return ratio(sums, np.bincount(index, valid, n_bins))


def daily_profile(clock_s: Floats, values: Floats, bin_s: float = 3600) -> Floats:
    """The mean at each time of day.

    A daily total taken from this does not depend on the hours at which the device was off.
    """
    return bin_means((clock_s + 1e-6) % DAY_S // bin_s, values, int(np.ceil(DAY_S / bin_s)))


def warn_of_no_clock(what: str) -> None:
    warn(f"The recording has no clock, so it cannot have {what}. Give it a start time.")


class SignalExtractor(RowExtractor):
    """Measures any signal, so its names can carry a prefix.

    Implement ``_plain_features`` and ``_measure``.
    """

    prefix: str
    _rules: ClassVar[Mapping[str, Rule]] = {"prefix": TEXT}

    def _inputs(self) -> Mapping[str, type]:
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
