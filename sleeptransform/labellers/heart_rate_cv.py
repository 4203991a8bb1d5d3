"""The heart-rate labeller with its three main parameters tuned on expert labels."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import product
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from sleeptransform.base import Row
from sleeptransform.docstrings import complete_docstring
from sleeptransform.errors import DataError, ParameterError
from sleeptransform.labellers.base import Labeller
from sleeptransform.labellers.heart_rate import MERGE_GAP, QUANTILE, HeartRateSleepLabeller
from sleeptransform.labellers.heart_rate_search import Blocks, Settings
from sleeptransform.messages import name_of_argument
from sleeptransform.numerics.types import Floats, Indices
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


@complete_docstring
class HeartRateSleepLabellerCV(Labeller):
    """:class:`HeartRateSleepLabeller`, with its three main parameters tuned on expert labels.

    It chooses the setting with the best mean kappa. Each recording is scored once for every
    setting, and the work is shared between settings.

    ``best_score_`` is too high, because the same people chose the setting. Report
    ``held_out_scores_``. If people have several recordings, pass ``groups`` to :meth:`fit`.

    Parameters
    ----------
    quantile : list of float, default=None
        The values to try. None is the published grid, 0.1 to 0.95 in steps of 0.025.
    min_block_min : list of float, default=None
        The values to try. None is the published grid, 10 to 120 in steps of 5.
    merge_gap_min : list of float or None, default=None
        The values to try. None is the published grid, 30 to 420 in steps of 30, and no limit.
    selection : {"best", "neighbourhood"}, default="best"
        "best" is the setting that GridSearchCV would pick. "neighbourhood" first averages each
        setting with its neighbours on the grid, which is steadier on few people.
    cv : int or splitter, default=None
        Average the scores within these folds first, as GridSearchCV does. With ``groups``, a number
        gives folds of groups. With None, every recording weighs the same.
    naps : bool, default=True
        As in the labeller. Turn it off if the truth is one sleep window.
    awakenings : bool, default=True
        As in the labeller. Turn it off if the truth is one sleep window.
    fixed : dict, default=None
        Other parameters of the labeller, which are not tuned.
    column : str, default="heart_rate"
        The column of heart rate.
    output : str, default="sleep_wake"
        The column to write.
    n_jobs : int, default=None
        The number of processes. None is one, and -1 is one for each core.

    Attributes
    ----------
    best_params_ : dict
        The chosen setting.
    best_score_ : float
        Its mean kappa.
    best_estimator_ : HeartRateSleepLabeller
        The labeller with that setting.
    cv_results_ : dict
        ``param_<name>`` and ``mean_test_score`` for each setting.
    scores_ : DataFrame
        The kappa of each recording (rows) under each setting (columns).
    held_out_scores_ : Series
        Each recording's kappa under the setting that was chosen without it, and without the other
        recordings of its group.

    See Also
    --------
    HeartRateSleepLabeller : The rule that is tuned.
    LearnedSleepLabeller : A classifier that is trained on the same kind of labels.

    Examples
    --------
    >>> from sleeptransform import datasets
    >>> X = datasets.simulate_cohort(3, n_days=2)
    >>> tuner = HeartRateSleepLabellerCV([0.1, 0.35], [30], [120])
    >>> tuner.fit(X, X["sleep_wake"], groups=X["subject"]).best_params_
    {'merge_gap_min': 120, 'min_block_min': 30, 'quantile': 0.35}
    """

    _learns = True
    # As in scikit-learn's splitters, groups are routed here without set_fit_request.
    __metadata_request__fit: ClassVar[Mapping[str, bool]] = {"groups": True}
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

    def fit(self, X: Any, y: Any = None, groups: Any = None) -> Self:
        """Score every setting, and choose one.

        Parameters
        ----------
        X : DataFrame
            One row for each recording.
        y : Series of Hypnogram
            The expert labels of each recording.
        groups : array-like, default=None
            The person of each recording. It is used by ``cv`` and by ``held_out_scores_``.

        Returns
        -------
        self
        """
        frame = self._checked_frame(X)
        people = np.arange(len(frame)) if groups is None else _numbered(groups, len(frame))
        folds = self._test_folds(frame, None if groups is None else people)
        super().fit(frame, y)
        self._keep_best_setting(folds)
        self.held_out_scores_ = self._held_out_scores(people)
        return self

    def __getstate__(self) -> dict[str, Any]:
        # skops cannot save a pandas index.
        state = dict(super().__getstate__())
        if "held_out_scores_" in state:
            index = self.scores_.index
            state["_index"] = index.tolist(), list(index.names)
            state |= {name: state[name].to_numpy() for name in ("scores_", "held_out_scores_")}
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        if "_index" in state:
            ids, names = state.pop("_index")
            index = pd.Index(ids).set_names(names)
            state["scores_"] = pd.DataFrame(state["scores_"], index)
            state["held_out_scores_"] = pd.Series(state["held_out_scores_"], index, name="kappa")
        super().__setstate__(state)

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
        self.scores_ = pd.DataFrame(scores, frame.index)

    def _test_folds(self, frame: pd.DataFrame, people: Indices | None) -> list[Indices]:
        from sklearn.model_selection import GroupKFold, check_cv

        if self.cv is None:
            return [np.arange(len(frame))]
        try:
            if people is None:
                return [test for _, test in check_cv(self.cv).split(frame)]
            splitter = GroupKFold(self.cv) if isinstance(self.cv, Integral) else check_cv(self.cv)
            return [test for _, test in splitter.split(frame, groups=people)]
        except ValueError as error:
            raise ParameterError(f"cv cannot split {len(frame)} recordings: {error}") from None

    def _keep_best_setting(self, folds: list[Indices]) -> None:
        grid = self._grid()
        settings = list(product(*grid.values()))
        means = pd.concat([self.scores_.iloc[test].mean() for test in folds], axis=1).mean(axis=1)
        best = self._choose(means.to_numpy())
        self.best_params_ = dict(zip(grid, settings[best], strict=True))
        self.best_score_ = float(means[best])
        self.best_estimator_ = self._labeller(**self.best_params_)
        values = zip(*settings, strict=True)
        self.cv_results_ = {f"param_{name}": each for name, each in zip(grid, values, strict=True)}
        self.cv_results_["mean_test_score"] = tuple(means.tolist())

    def _held_out_scores(self, people: Indices) -> pd.Series:
        """Each recording's score at the setting that is best for the other people."""
        scores = self.scores_.to_numpy()
        sums, counts = np.nansum(scores, axis=0), np.isfinite(scores).sum(axis=0)
        held_out = np.full(len(scores), np.nan)
        for person in np.unique(people):
            own = scores[people == person]
            n_others = counts - np.isfinite(own).sum(axis=0)
            if n_others.all():
                chosen = self._choose((sums - np.nansum(own, axis=0)) / n_others)
                held_out[people == person] = own[:, chosen]
        return pd.Series(held_out, self.scores_.index, name="kappa")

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


def _numbered(groups: Any, n_rows: int) -> Indices:
    """A number for each row's group, in the order in which the groups sort."""
    if np.ndim(groups) == 1 and len(groups) == n_rows:
        numbers = pd.factorize(np.asarray(groups, dtype=object), sort=True)[0]
        if (numbers >= 0).all():
            return numbers
    raise ParameterError(
        name_of_argument("groups")
        + f" must name the person of each of the {n_rows} recordings, as X['subject'] does."
    )
