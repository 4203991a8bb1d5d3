"""How much of a wearable recording was not used."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from sleeptransform.base import Feature, Row, RowExtractor, Standard
from sleeptransform.parameters import TEXT, Rule
from sleeptransform.recordings import Events, Signal
from sleeptransform.recordings.units import MILLI_G, G

_FEATURES = [
    Feature(
        "non_wear_masked_min",
        "min",
        "Time masked as non-wear: 0 where no mask was applied; for ENMO, all time without a value",
        is_quality=True,
    ),
    Feature("non_wear_masked_pct", "%", "That time, of the whole recording", is_quality=True),
    Feature(
        "activity_missing_pct",
        "%",
        "Share of the recording without activity data: masked, off the wrist or not recorded",
        is_quality=True,
    ),
]


class NonWearTime(RowExtractor):
    """The time that :class:`AutoNonWear` masked, and the share that is missing for any reason.

    Parameters
    ----------
    column, non_wear : str
        The columns of counts or ENMO, and of the masked spans.
    n_jobs : int, optional
        Processes to use.
    """

    _standard = (Standard("non_wear", 290),)
    _rules: ClassVar[Mapping[str, Rule]] = {"non_wear": TEXT}

    def __init__(
        self, *, column: str = "activity", non_wear: str = "non_wear", n_jobs: int | None = None
    ) -> None:
        self.column = column
        self.non_wear = non_wear
        self.n_jobs = n_jobs

    def _features(self) -> Sequence[Feature]:
        return _FEATURES

    def _inputs(self) -> Mapping[str, type]:
        return {self.column: Signal, self.non_wear: Events}

    def _extract_row(self, row: Row) -> Mapping[str, float]:
        signal, spans = row[self.column], row.get(self.non_wear)
        missing = np.isnan(signal.values).mean()
        if spans is not None:
            masked_s = spans.duration_s.sum()
        else:
            masked_s = missing * signal.duration_s * (signal.unit in (G, MILLI_G))
        return {
            "non_wear_masked_min": masked_s / 60,
            "non_wear_masked_pct": 100 * masked_s / signal.duration_s,
            "activity_missing_pct": 100 * missing,
        }
