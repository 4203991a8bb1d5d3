"""The heart-rate labeller with its three main parameters tuned on expert labels."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import product
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from sleeptransform.base import Row
from sleeptransform.errors import DataError, ParameterError
from sleeptransform.labellers.base import Labeller
from sleeptransform.labellers.heart_rate import MERGE_GAP, QUANTILE, HeartRateSleepLabeller
from sleeptransform.labellers.heart_rate_search import Blocks, Settings
from sleeptransform.numerics.types import Floats
from sleeptransform.parallel import map_recordings
from sleeptransform.parameters import FLAG, NOT_NEGATIVE, Rule, list_of, one_of
from sleeptransform.recordings import Hypnogram, Signal
from sleeptransform.recordings.stages import IS_SLEEP
from sleeptransform.scoring import common_epochs, epochs_with_data, kappa, with_truth

# In GridSearchCV's order, so that a tie goes to the same setting.
_PUBLISHED_GRID: dict[str, Sequence[Any]] = {
    "merge_gap_min": [*range(30, 421, 30), None],
    "min_block_min": list(range(10, 121, 5)),
    "quantile": [step / 40 for step in range(4, 39)],
}


class HeartRateSleepLabellerCV(Labeller):
    """:class:`HeartRateSleepLabeller` with the Q, L and G that give the best mean kappa.

    Each recording is scored once for every setting, with the work shared between settings.
    ``best_score_`` is optimistic, as those people chose the setting; ``held_out_scores_`` is not.

    Parameters
    ----------
    quantile, min_block_min, merge_gap_min : list, optional
        The values to try; by default the published grid of 12,075 settings.
    selection : {"best", "neighbourhood"}
        The best setting, as GridSearchCV would pick it; or the best after averaging each with its
        neighbours on the grid, which is steadier on few people.
    cv : int or splitter, optional
        Average the scores within these folds first, as GridSearchCV does. By default every
        recording weighs the same.
    naps, awakenings : bool
        As in the labeller. Turn both off when the truth is one sleep window.
    fixed : dict, optional
        Other parameters of the labeller.
    column, output : str
        The column of heart rate, and the column to write.
    n_jobs : int, optional
        Processes to use.

    Attributes
    ----------
    best_params_, best_score_, best_estimator_
        As in GridSearchCV.
    cv_results_ : dict
        ``param_<name>`` and ``mean_test_score`` for each setting.
    scores_ : DataFrame
        The kappa of each recording (rows) under each setting (columns).
    held_out_scores_ : Series
        Each recording's kappa under the setting chosen without it. If people have several
        recordings, use ``cross_val_score`` with their groups instead.
    """

    _learns = True
    _rules: ClassVar[Mapping[str, Rule]] = {
        "quantile": list_of(QUANTILE).or_none(),
        "min_block_min": list_of(NOT_NEGATIVE).or_none(),
        "merge_gap_min": list_of(MERGE_GAP).or_none(),
        "selection": one_of("best", "neighbourhood"),
        "naps": FLAG,
        "awakenings": FLAG,
        "fixed": Rule(
            lambda value: isinstance(value, Mapping) and set(value) <= set(Settings._fields),
            f"a dict with keys among {Settings._fields}",
        ).or_none(),
    }

    def __init__(
        self,
        quantile: Sequence[float] | None = None,
        min_block_min: Sequence[float] | None = None,
        merge_gap_min: Sequence[float | None] | None = None,
        *,
        selection: str = "best",
        cv: Any = None,
        naps: bool = True,
        awakenings: bool = True,
        fixed: Mapping[str, Any] | None = None,
        column: str = "heart_rate",
        output: str | None = "sleep_wake",
        n_jobs: int | None = None,
    ) -> None:
        self.quantile = quantile
        self.min_block_min = min_block_min
        self.merge_gap_min = merge_gap_min
        self.selection = selection
        self.cv = cv
        self.naps = naps
        self.awakenings = awakenings
        self.fixed = fixed
        self.column = column
        self.output = output
        self.n_jobs = n_jobs

    def _grid(self) -> dict[str, list[Any]]:
        return {
            name: list(published if getattr(self, name) is None else getattr(self, name))
            for name, published in _PUBLISHED_GRID.items()
        }

    def _labeller(self, **setting: Any) -> HeartRateSleepLabeller:
        shared = {name: getattr(self, name) for name in ("naps", "awakenings", "column", "output")}
        return HeartRateSleepLabeller(**setting, **shared, **self.fixed or {})

    def _fit(self, frame: pd.DataFrame, y: Any) -> None:
        self._labeller()._check_parameters()
        pairs = [
            (record, (row[self.column], truth))
            for (record, row), truth in zip(
                self._rows(frame), with_truth(y, frame.index), strict=True
            )
        ]
        scores = np.array(list(map_recordings(self._score_grid, pairs, self.n_jobs)))
        if np.isnan(scores).all():
            raise DataError(
                "No recording shares scored time with its expert labels. Check their start times."
            )
        grid = self._grid()
        settings = list(product(*grid.values()))
        self.scores_ = pd.DataFrame(scores, frame.index)
        means = self._mean_scores(frame)
        best = self._choose(means)
        self.best_params_ = dict(zip(grid, settings[best], strict=True))
        self.best_score_ = float(means[best])
        self.best_estimator_ = self._labeller(**self.best_params_)
        values = zip(*settings, strict=True)
        self.cv_results_ = {f"param_{name}": each for name, each in zip(grid, values, strict=True)}
        self.cv_results_["mean_test_score"] = tuple(means)

        sums, counts = np.nansum(scores, axis=0), np.isfinite(scores).sum(axis=0)
        self.held_out_scores_ = pd.Series(np.nan, frame.index, name="kappa")
        for at, own in enumerate(scores):
            others = counts - np.isfinite(own)
            if others.all():
                chosen = self._choose((sums - np.nan_to_num(own)) / others)
                self.held_out_scores_.iloc[at] = own[chosen]

    def _mean_scores(self, frame: pd.DataFrame) -> Floats:
        if self.cv is None:
            return self.scores_.mean().to_numpy()
        from sklearn.model_selection import check_cv

        try:
            tests = [test for _, test in check_cv(self.cv).split(frame)]
        except ValueError as error:
            raise ParameterError(f"cv cannot split {len(frame)} recordings: {error}") from None
        return pd.DataFrame([self.scores_.iloc[test].mean() for test in tests]).mean().to_numpy()

    def _choose(self, means: Floats) -> int:
        if self.selection == "best":
            return int(np.nanargmax(means.round(12)))
        from scipy.ndimage import uniform_filter

        grid = self._grid().values()
        order = np.ix_(*(np.argsort([np.inf if v is None else v for v in each]) for each in grid))
        cube = np.nan_to_num(means).reshape([len(each) for each in grid])
        cube[order] = uniform_filter(cube[order], size=3, mode="nearest")
        return int(np.argmax(cube.round(12)))

    def _score_grid(self, pair: tuple[Signal | None, Hypnogram | None]) -> Floats:
        (rate, truth), (gaps, lengths, quantiles) = pair, self._grid().values()
        scores = np.full((len(gaps), len(lengths), len(quantiles)), np.nan)
        if rate is None or truth is None or (search := self._labeller()._search(rate)).flaw:
            return scores.ravel()
        true, epochs, *_ = common_epochs(truth, epochs_with_data(search.rate))
        compared = np.bincount(epochs, minlength=search.values.size)
        true_sleep = np.bincount(epochs[IS_SLEEP[true]], minlength=search.values.size)
        n, n_true = int(compared.sum()), int(true_sleep.sum())

        @cache
        def score(windows: Blocks, naps: Blocks) -> float:
            asleep = search.asleep(windows, naps, self.awakenings)
            n_guess, both = int(compared @ asleep), int(true_sleep @ asleep)
            by_chance = n_true * n_guess + (n - n_true) * (n - n_guess)
            return kappa(n, n - n_true - n_guess + 2 * both, by_chance)

        main_windows = cache(search.main_windows)

        @cache
        def score_gaps(blocks: Blocks) -> list[float]:
            windows = [main_windows(search.merged(blocks, gap)) for gap in gaps]
            return [score(each, search.naps(blocks, each) if self.naps else ()) for each in windows]

        for q, quantile in enumerate(quantiles):
            candidates = search.candidates(search.thresholds(quantile))
            for at, length in enumerate(lengths):
                scores[:, at, q] = score_gaps(search.long_enough(candidates, length))
        return scores.ravel()

    def _apply_row(self, row: Row) -> Hypnogram:
        return self.best_estimator_._apply_row(row)
