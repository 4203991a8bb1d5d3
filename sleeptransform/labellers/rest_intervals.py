"""Labels in which only the time in bed can be sleep."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from sleeptransform.base import Inputs, Needed, Row
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import warn
from sleeptransform.labellers.base import Labeller
from sleeptransform.numerics.runs import true_runs
from sleeptransform.numerics.types import Mask
from sleeptransform.parameters import TEXT, Rule
from sleeptransform.recordings import Events, Hypnogram
from sleeptransform.recordings.clock import DAY_S
from sleeptransform.recordings.in_bed import (
    SHORTEST_NIGHT_S,
    WHERE_IN_BED_IS_FROM,
    in_bed_and_unmarked,
)
from sleeptransform.recordings.stages import IS_SLEEP, UNSCORED, W


@complete_docstring
class RestIntervalLabeller(Labeller):
    """Keep a recording's own labels in bed, and count its sleep outside bed as wake.

    Actiware labels every still minute of the day as sleep, also outside its rest intervals. That
    lowers the Sleep Regularity Index of someone who sits quietly. This labeller removes such sleep.
    It also removes each true nap that has no rest interval.

    Over 20 h without a night in bed is taken for a night that nobody marked. A day around that
    night is unscored, with a warning.

    Parameters
    ----------
    column : str, default="sleep_wake"
        The column of sleep/wake labels.
    in_bed : str, default="in_bed"
        The column of times in bed.
    output : str, default="sleep_wake"
        The column to write.
    n_jobs : int, default=None
        The number of processes. None is one, and -1 is one for each core.

    See Also
    --------
    SleepOutOfBed : The share of the sleep that this removes.
    TimeInBed : Latency and efficiency within the time in bed.

    Examples
    --------
    >>> import pandas as pd
    >>> labels = Hypnogram(list("WSWSSWSW"), epoch_s=3600, start="2025-03-10 20:00")
    >>> in_bed = Events([0], 4 * 3600, "in_bed", start="2025-03-10 23:00")
    >>> X = pd.DataFrame({"sleep_wake": [labels], "in_bed": [in_bed]})
    >>> "".join(RestIntervalLabeller().predict(X)[0].stages)
    'WWWSSWSW'
    """

    _source_name = "rest_intervals"
    _rules: ClassVar[Mapping[str, Rule]] = {"in_bed": TEXT}

    def __init__(
        self,
        *,
        column: str = "sleep_wake",
        in_bed: str = "in_bed",
        output: str | None = "sleep_wake",
        n_jobs: int | None = None,
    ) -> None:
        self.column = column
        self.in_bed = in_bed
        self.output = output
        self.n_jobs = n_jobs

    def _inputs(self) -> Inputs:
        return {self.column: Hypnogram, self.in_bed: Needed(Events, WHERE_IN_BED_IS_FROM)}

    def _apply_row(self, row: Row) -> Hypnogram:
        labels: Hypnogram = row[self.column]
        in_bed, unmarked = in_bed_and_unmarked(labels, row[self.in_bed])
        if n_lost := np.count_nonzero(unmarked & (labels.codes != UNSCORED)):
            days = n_lost * labels.epoch_s / DAY_S
            warn(
                f"Some nights have no time in bed, so {days:.1f} days are left unscored. Mark "
                "those nights, and export the file again.",
                kind="nights_without_time_in_bed",
            )
        codes = np.where(IS_SLEEP[labels.codes] & ~in_bed, W, labels.codes)
        return labels.with_codes(np.where(unmarked, UNSCORED, codes)).with_traits(
            shows_naps=labels.shows_naps and _has_naps(in_bed, labels.epoch_s)
        )


def _has_naps(in_bed: Mask, epoch_s: float) -> bool:
    """Whether some time in bed is short. If none is, naps may never have been marked."""
    starts, stops = true_runs(in_bed)
    is_whole = (starts > 0) & (stops < in_bed.size)
    return bool((is_whole & ((stops - starts) * epoch_s < SHORTEST_NIGHT_S)).any())
