"""Features as ranks among the training rows."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from sleeptransform.numerics.types import Floats


class TrainingRanks(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Each value's mid-rank, from 0 to 1, among its column's training values. NaN stays NaN.

    QuantileTransformer does much the same, but warns on small folds and on empty columns.
    """

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def fit(self, X: Any, y: Any = None) -> Self:
        X = validate_data(self, X, ensure_all_finite="allow-nan", dtype=float)
        self.sorted_ = [np.sort(column[~np.isnan(column)]) for column in X.T]
        return self

    def transform(self, X: Any) -> Floats:
        check_is_fitted(self)
        X = validate_data(self, X, ensure_all_finite="allow-nan", dtype=float, reset=False)
        ranks = [_mid_ranks(*pair) for pair in zip(self.sorted_, X.T, strict=True)]
        return np.where(np.isnan(X), np.nan, np.column_stack(ranks))


def _mid_ranks(known: Floats, values: Floats) -> Floats:
    left, right = known.searchsorted(values, "left"), known.searchsorted(values, "right")
    # A training value that is computed again may differ in its last digits. It keeps its rank.
    slack = np.where(left == right, 1e-11 * np.abs(values), 0)
    places = known.searchsorted(values - slack, "left") + known.searchsorted(
        values + slack, "right"
    )
    return places / max(2 * known.size, 1)
