"""What the labellers that train a classifier on expert labels share."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from sleeptransform.base import Inputs, Needed, Row
from sleeptransform.errors import DataError
from sleeptransform.frames import cell_series
from sleeptransform.labellers.base import Labeller, as_labels, is_whole_day
from sleeptransform.numerics.types import Floats
from sleeptransform.parallel import map_recordings
from sleeptransform.parameters import TEXT, Rule, list_of
from sleeptransform.recordings import Hypnogram, Signal
from sleeptransform.recordings.stages import IS_SLEEP
from sleeptransform.scoring import (
    common_epochs,
    epochs_with_data,
    make_agreement_scorer,
    with_truth,
)


def _has_probabilities(labeller: "ClassifierLabeller") -> bool:
    return labeller.estimator is None or hasattr(labeller.estimator, "predict_proba")


class ClassifierLabeller(Labeller):
    """Classifies each epoch. Implement ``_window_features`` and ``_check_length``."""

    estimator: Any
    column: Any
    _learns = True
    _rules: ClassVar[Mapping[str, Rule]] = {
        "estimator": Rule(
            lambda value: hasattr(value, "fit") and hasattr(value, "predict"), "a classifier"
        ).or_none(),
        "column": Rule(
            lambda value: TEXT.accepts(value) or list_of(TEXT).accepts(value),
            "a column name or a list of them",
        ),
    }

    @available_if(_has_probabilities)
    def predict_proba(self, X: Any) -> pd.Series:
        """Give, for each recording in ``X``, a Signal of each epoch's probability of sleep."""
        check_is_fitted(self)
        frame = self._checked_frame(X)
        return cell_series(
            map_recordings(self._probability, self._rows(frame), self.n_jobs), frame.index
        )

    def roc_auc(self, X: Any, y: Any) -> float:
        """The mean over the recordings of the area under the ROC curve."""
        return make_agreement_scorer("roc_auc")(self, X, y)

    def _inputs(self) -> Inputs:
        columns = [self.column] if isinstance(self.column, str) else self.column
        return dict.fromkeys(columns, Needed(Signal))

    def _lone_column(self) -> str:
        return next(iter(self._inputs()))

    def _fit(self, frame: pd.DataFrame, y: Any) -> None:
        from sklearn.linear_model import LogisticRegression
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import StandardScaler

        pairs = [
            (record, (row, truth))
            for (record, row), truth in zip(
                self._rows(frame), with_truth(y, frame.index), strict=True
            )
            if truth is not None and not self._lacks_input(row)
        ]
        examples = list(map_recordings(self._examples, pairs, self.n_jobs))
        asleep = np.concatenate([np.empty(0, dtype=int), *(labels for _, labels, _ in examples)])
        if np.unique(asleep).size < 2:
            raise DataError(
                "The expert labels do not hold both sleep and wake where there are signals. "
                "Check their start times."
            )
        default = make_pipeline(StandardScaler(), LogisticRegression(C=0.01, max_iter=1000))
        self.estimator_ = clone(default if self.estimator is None else self.estimator)
        self.estimator_.fit(np.vstack([features for features, _, _ in examples]), asleep)
        self.whole_days_ = float(np.mean([whole_day for _, _, whole_day in examples]))

    def _examples(self, pair: tuple[Row, Hypnogram]) -> tuple[Floats, Any, bool]:
        grid, features = self._window_features(pair[0])
        true, epochs, *_ = common_epochs(pair[1], epochs_with_data(grid))
        epochs, first = np.unique(epochs, return_index=True)
        return features[epochs], IS_SLEEP[true[first]].astype(int), is_whole_day(grid)

    def _window_features(self, row: Row) -> tuple[Signal, Floats]:
        """A signal that is missing where any input is, and the features of its epochs."""
        raise NotImplementedError

    def _check_length(self, grid: Signal) -> None:
        """Warn if the recording is of a kind that the model was not made for."""
        raise NotImplementedError

    def _smoothed(self, probability: Floats) -> Floats:
        return probability

    def _shows_brief_wake(self) -> bool:
        return True

    def _lowest_sleep_probability(self) -> float:
        return 0.5

    def _probability(self, row: Row) -> Signal | None:
        if self._lacks_input(row):
            return None
        grid, features = self._window_features(row)
        self._check_length(grid)
        known = ~np.isnan(grid.values)
        output = np.full(grid.n_samples, np.nan)
        if known.any() and _has_probabilities(self):
            output[known] = self.estimator_.predict_proba(features[known])[:, 1]
        elif known.any():
            output[known] = self.estimator_.predict(features[known])
        return grid.with_values(self._smoothed(output).clip(0, 1)).with_unit(None)

    def _apply_row(self, row: Row) -> Hypnogram | None:
        probability = self._probability(row)
        if probability is None:
            return None
        labels = as_labels(probability, probability.values >= self._lowest_sleep_probability())
        return labels.with_traits(shows_brief_wake=self._shows_brief_wake())
