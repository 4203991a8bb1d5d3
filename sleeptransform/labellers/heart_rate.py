"""Sleep from heart rate alone, by each person's own distribution."""

from collections.abc import Mapping
from typing import ClassVar, NamedTuple

import numpy as np

from sleeptransform.base import Row
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import ParameterError, warn
from sleeptransform.labellers.base import (
    Labeller,
    as_labels,
    warn_of_lone_night,
    warn_of_whole_days,
)
from sleeptransform.labellers.heart_rate_search import Blocks, HeartRateSearch, Settings
from sleeptransform.messages import argument
from sleeptransform.numerics.runs import true_runs
from sleeptransform.parameters import DAY_START, FLAG, NOT_NEGATIVE, POSITIVE, Rule, number
from sleeptransform.recordings import Events, Hypnogram, Signal

QUANTILE = number(above=0, below=1)
_NIGHT_QUANTILES = (0.5, 0.6)  # Under the first is for whole days, from the second for nights.
MERGE_GAP = number(at_least=0, finite=False).or_none()


class HeartRateDetail(NamedTuple):
    """The cleaned heart rate, its threshold, and periods labelled sleep, nap and awakening."""

    heart_rate: Signal
    threshold: Signal
    periods: Events


@complete_docstring
class HeartRateSleepLabeller(Labeller):
    """Label sleep where heart rate stays in the low part of the day's own range.

    This is the rule of Perez-Pozuelo et al. 2022 (HypnosPy). It calls a fixed share of every day
    sleep, whatever the person did. Labels are in 60 s epochs, or the signal's own if those are
    longer. A gap that is not bridged is unscored.

    Parameters
    ----------
    quantile : float, default=0.35
        The day's threshold, which is about the share of the time spent asleep (Q in the paper).
        0.35 suits whole days, and 0.6 to 0.8 suits a night alone. A warning says if the value does
        not suit the recording's length. A day with under 22 h of data takes the full days' value.
    min_block_min : float, default=32.5
        A block under the threshold must be longer than this (L in the paper).
    merge_gap_min : float or None, default=240
        Blocks at most this far apart are joined (G in the paper). None is no limit within a day.
    naps : bool, default=True
        Whether the blocks outside each day's main window are sleep.
    awakenings : bool, default=True
        Whether a high heart rate inside the main window is wake.
    awakening_quantile : float, default=0.25
        A rate is high above this quantile of the day's rates outside sleep.
    max_awakening_min : float, default=None
        A high stretch of this length or more stays sleep. The paper has 60. None is no limit.
    day_start_h : float or "auto", default="auto"
        The clock hour at which a day begins. "auto" is 15, unless the person sleeps near then.
    smooth_min : float, default=5
        An epoch is under the threshold if most epochs in a window of this length are.
    max_gap_min : float, default=15
        Gaps up to this long are bridged by a straight line, as watches sample sparsely.
    volatility_window_min : float, default=10
        The centred window over which the SD of heart rate is taken.
    volatility_bpm : float or None, default=5
        The main window's edges move to where that SD passes this value. None leaves them.
    min_bpm : float, default=25
        Lower values are missing.
    max_bpm : float, default=220
        Higher values are missing.
    column : str, default="heart_rate"
        The column of heart rate.
    output : str, default="sleep_wake"
        The column to write.
    n_jobs : int, default=None
        The number of processes. None is one, and -1 is one for each core.

    See Also
    --------
    HeartRateSleepLabellerCV : Tunes the first three parameters on expert labels.
    RestSleepLabeller : Labels heart rate without a fixed share of sleep.

    Examples
    --------
    >>> from sleeptransform import datasets
    >>> X = datasets.simulate_cohort(1, n_days=3)
    >>> HeartRateSleepLabeller().score(X, X["sleep_wake"]) > 0.8
    True
    """

    _rules: ClassVar[Mapping[str, Rule]] = {
        **dict.fromkeys(("quantile", "awakening_quantile"), QUANTILE),
        **dict.fromkeys(("min_block_min", "smooth_min", "max_gap_min", "min_bpm"), NOT_NEGATIVE),
        **dict.fromkeys(("volatility_window_min", "max_bpm"), POSITIVE),
        **dict.fromkeys(("volatility_bpm", "max_awakening_min"), POSITIVE.or_none()),
        **dict.fromkeys(("naps", "awakenings"), FLAG),
        "merge_gap_min": MERGE_GAP,
        "day_start_h": DAY_START,
    }

    def __init__(
        self,
        quantile: float = 0.35,
        min_block_min: float = 32.5,
        merge_gap_min: float | None = 240,
        *,
        naps: bool = True,
        awakenings: bool = True,
        awakening_quantile: float = 0.25,
        max_awakening_min: float | None = None,
        day_start_h: float | str = "auto",
        smooth_min: float = 5,
        max_gap_min: float = 15,
        volatility_window_min: float = 10,
        volatility_bpm: float | None = 5,
        min_bpm: float = 25,
        max_bpm: float = 220,
        column: str = "heart_rate",
        output: str | None = "sleep_wake",
        n_jobs: int | None = None,
    ) -> None:
        self.quantile = quantile
        self.min_block_min = min_block_min
        self.merge_gap_min = merge_gap_min
        self.naps = naps
        self.awakenings = awakenings
        self.awakening_quantile = awakening_quantile
        self.max_awakening_min = max_awakening_min
        self.day_start_h = day_start_h
        self.smooth_min = smooth_min
        self.max_gap_min = max_gap_min
        self.volatility_window_min = volatility_window_min
        self.volatility_bpm = volatility_bpm
        self.min_bpm = min_bpm
        self.max_bpm = max_bpm
        self.column = column
        self.output = output
        self.n_jobs = n_jobs

    def explain(self, heart_rate: Signal) -> HeartRateDetail:
        """Show how the labels of one recording come about.

        Parameters
        ----------
        heart_rate : Signal
            The recording's heart rate.

        Returns
        -------
        HeartRateDetail
            The cleaned ``heart_rate``, its ``threshold``, and the ``periods`` of sleep, naps and
            awakenings. Naps and awakenings are listed even if they are turned off.
        """
        self._check_parameters()
        search = self._search(heart_rate)
        naps, windows = self._naps_and_windows(search)
        in_window, in_nap = search.mask(windows), search.mask(naps)
        masks = {
            "sleep": in_window,
            "nap": in_nap,
            "awakening": search.awakenings(in_window, in_window | in_nap),
        }
        found = [
            (a, b, name) for name in masks for a, b in zip(*true_runs(masks[name]), strict=True)
        ]
        step_s = search.rate.step_s
        periods = Events(
            [a * step_s for a, _, _ in found],
            [(b - a) * step_s for a, b, _ in found],
            [name for _, _, name in found],
            start=heart_rate.start,
        )
        threshold = search.rate.with_values(search.thresholds(self.quantile))
        return HeartRateDetail(search.rate, threshold, periods)

    def _check_parameters(self) -> None:
        super()._check_parameters()
        if self.min_bpm >= self.max_bpm:
            raise ParameterError(
                f"min_bpm ({self.min_bpm}) must be under max_bpm ({self.max_bpm})."
            )

    def _search(self, rate: Signal) -> HeartRateSearch:
        return HeartRateSearch(rate, Settings(*(getattr(self, name) for name in Settings._fields)))

    def _naps_and_windows(self, search: HeartRateSearch) -> tuple[Blocks, Blocks]:
        candidates = search.candidates(search.thresholds(self.quantile))
        blocks = search.long_enough(candidates, self.min_block_min)
        windows = search.main_windows(search.merged(blocks, self.merge_gap_min))
        return search.naps(blocks, windows), windows

    def _apply_row(self, row: Row) -> Hypnogram:
        search = self._search(row[self.column])
        if search.flaw:
            warn(
                f"The heart rate {search.flaw}, so all is unscored.",
                kind="signal_cannot_be_labelled",
            )
            return as_labels(search.rate, search.valid, np.ones_like(search.valid))
        if self.quantile < _NIGHT_QUANTILES[0]:
            warn_of_lone_night(
                search.rate, "For a night alone, pass " + argument("quantile", 0.7) + "."
            )
        elif self.quantile >= _NIGHT_QUANTILES[1]:
            warn_of_whole_days(
                search.rate, "For whole days, pass " + argument("quantile", 0.35) + "."
            )
        naps, windows = self._naps_and_windows(search)
        asleep = search.asleep(windows, naps if self.naps else (), self.awakenings)
        labels = as_labels(search.rate, asleep)
        return labels.with_traits(shows_brief_wake=self.awakenings, shows_naps=self.naps)
