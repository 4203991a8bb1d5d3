"""How much of a wearable recording was not used."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from sleeptransform.base import Feature, Inputs, Row, RowExtractor, Standard
from sleeptransform.docstrings import complete_docstring
from sleeptransform.parameters import TEXT, Rule
from sleeptransform.recordings import Events, Signal
from sleeptransform.recordings.clock import offset_between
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


@complete_docstring
class NonWearTime(RowExtractor):
    """How much of a recording was masked as non-wear, and how much is missing for any reason.

    These columns say how a recording went. Use them to check its quality, and to see whether the
    groups of a study lost different amounts of time.

    Parameters
    ----------
    column : str, default="activity"
        The column of counts or ENMO.
    non_wear : str, default="non_wear"
        The column of masked spans, as :class:`AutoNonWear` writes it.
    n_jobs : int, default=None
        The number of processes. None is one, and -1 is all cores.

    See Also
    --------
    AutoNonWear : Masks the counts, and lists the spans.

    References
    ----------
    These measures are this project's own.

    Examples
    --------
    >>> counts = Signal([40, None, None, 25], step_s=60)
    >>> row = {"activity": counts, "non_wear": Events([60], [60], "non-wear")}
    >>> import pandas as pd
    >>> NonWearTime().transform(pd.DataFrame([row]))
       non_wear_masked_min  non_wear_masked_pct  activity_missing_pct
    0                  1.0                 25.0                  50.0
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

    def _inputs(self) -> Inputs:
        return {self.column: Signal, self.non_wear: Events}

    def _extract_row(self, row: Row) -> Mapping[str, float]:
        signal, spans = row[self.column], row.get(self.non_wear)
        missing = np.isnan(signal.values).mean()
        if spans is not None:
            # In a part of a recording, a span can reach past either end.
            onset_s = spans.onset_s + offset_between(spans, signal)
            first_s, last_s = np.clip([onset_s, onset_s + spans.duration_s], 0, signal.duration_s)
            masked_s = np.sum(last_s - first_s)
        elif signal.unit in (G, MILLI_G):
            masked_s = missing * signal.duration_s
        else:
            masked_s = 0
        return {
            "non_wear_masked_min": masked_s / 60,
            "non_wear_masked_pct": 100 * masked_s / signal.duration_s,
            "activity_missing_pct": 100 * missing,
        }
