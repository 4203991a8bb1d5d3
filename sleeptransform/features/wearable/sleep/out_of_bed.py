"""How much of the labelled sleep lies outside the time in bed."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from sleeptransform.base import Feature, Inputs, Needed, Row, RowExtractor, Standard
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import warn
from sleeptransform.features.wearable.base import warn_of_under_a_day
from sleeptransform.messages import lost
from sleeptransform.parameters import TEXT, Rule
from sleeptransform.recordings import Events, Hypnogram
from sleeptransform.recordings.in_bed import WHERE_IN_BED_IS_FROM, percent_of_sleep_out_of_bed

_NAME = "sleep_out_of_bed_pct"


@complete_docstring
class SleepOutOfBed(RowExtractor):
    """The share of the labelled sleep that lies outside the time in bed.

    In an Actiware export this is the sleep outside its rest intervals. It is naps, and quiet waking
    that the watch takes for sleep. Days whose night has no time in bed are left out.

    Parameters
    ----------
    column : str, default="sleep_wake"
        The column of sleep/wake labels.
    in_bed : str, default="in_bed"
        The column of times in bed.
    n_jobs : int, default=None
        The number of processes. None is one, and -1 is one for each core.

    See Also
    --------
    RestIntervalLabeller : Counts this sleep as wake.
    TimeInBed : The sleep within the time in bed.

    References
    ----------
    - This measure is our own.

    Examples
    --------
    >>> import pandas as pd
    >>> labels = Hypnogram(list("WSWSSWSW"), epoch_s=3600, start="2025-03-10 20:00")
    >>> in_bed = Events([0], 4 * 3600, "in_bed", start="2025-03-10 23:00")
    >>> SleepOutOfBed().transform(pd.DataFrame({"sleep_wake": [labels], "in_bed": [in_bed]}))
       sleep_out_of_bed_pct
    0                  25.0
    """

    _standard = (Standard("out_of_bed", 114),)
    _rules: ClassVar[Mapping[str, Rule]] = {"in_bed": TEXT}

    def __init__(
        self, *, column: str = "sleep_wake", in_bed: str = "in_bed", n_jobs: int | None = None
    ) -> None:
        self.column = column
        self.in_bed = in_bed
        self.n_jobs = n_jobs

    def _features(self) -> Sequence[Feature]:
        return [Feature(_NAME, "%", "Share of all sleep that lies outside the time in bed")]

    def _inputs(self) -> Inputs:
        return {self.column: Hypnogram, self.in_bed: Needed(Events, WHERE_IN_BED_IS_FROM)}

    def _extract_row(self, row: Row) -> Mapping[str, float]:
        labels: Hypnogram = row[self.column]
        if labels.main_sleep_s is not None:
            warn_of_under_a_day("share of sleep out of bed")
            return {}
        if not labels.shows_naps:
            cause = "these labels do not look for sleep by day."
        elif np.isnan(percent := percent_of_sleep_out_of_bed(labels, row[self.in_bed])):
            cause = "there is no sleep on a day that has a time in bed."
        else:
            return {_NAME: percent}
        warn(lost("share of sleep out of bed", cause), kind="no_sleep_out_of_bed")
        return {}
