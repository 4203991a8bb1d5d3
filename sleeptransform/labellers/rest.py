"""Sleep over whole days, from any signal that is low at rest."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pandas as pd

from sleeptransform.base import Row
from sleeptransform.labellers.base import Labeller, as_labels, odd_width, warn_of_lone_night
from sleeptransform.parameters import NOT_NEGATIVE, Rule
from sleeptransform.recordings import Hypnogram


class RestSleepLabeller(Labeller):
    """Label sustained rest as sleep, against the person's own waking level.

    Parameters
    ----------
    switch_cost : float
        The evidence that a change of state needs.
    column, output : str
        The column of movement, and the column to write.
    n_jobs : int, optional
        Processes to use.
    """

    _rules: ClassVar[Mapping[str, Rule]] = {"switch_cost": NOT_NEGATIVE}

    def __init__(
        self,
        *,
        switch_cost: float = 15,
        column: str = "activity",
        output: str | None = "sleep_wake",
        n_jobs: int | None = None,
    ) -> None:
        self.switch_cost = switch_cost
        self.column = column
        self.output = output
        self.n_jobs = n_jobs

    def _apply_row(self, row: Row) -> Hypnogram:
        signal = row[self.column].resample(max(60, row[self.column].step_s))
        warn_of_lone_night(signal)
        values = pd.Series(signal.values)
        values -= values.quantile(0.05)
        level = np.log1p(100 * values.clip(lower=0) / (values.quantile(0.9) or 1))
        mean = level.rolling(odd_width(5, signal.step_s), center=True, min_periods=1).mean()
        evidence = (2 * (1.4 - mean)).clip(-2, 2).fillna(0) * signal.step_s / 60
        lead, cost = [0.0], self.switch_cost
        for each in evidence:
            lead.append(min(max(lead[-1], -cost), cost) + each)
        asleep = [lead[-1] > 0]
        for each in lead[-2:0:-1]:
            asleep.append(asleep[-1] if abs(each) <= cost else each > 0)
        return as_labels(signal, np.array(asleep[::-1]))
