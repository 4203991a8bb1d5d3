"""The default model for an outcome of classes."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from sleeptransform.numerics.types import Floats
from sleeptransform.outcomes.models.adjustment import LeastSquares, covariate_marks
from sleeptransform.parallel import one_blas_thread

_MAX_STEPS = 2000
_TOLERANCE = 1e-5  # In the gradient, per root of the curvature.


class CovariateLogistic(ClassifierMixin, BaseEstimator):
    """Logistic regression with a light penalty on the covariates, and a strong one on the rest.

    From each feature, the part that the covariates explain is taken out first. Without features
    this equals LogisticRegression(), and without covariates LogisticRegression(C=C). That class
    has one penalty for all columns, and is too slow for the thousands of fits of a permutation
    test.

    Parameters
    ----------
    C : float
        The inverse of the features' penalty.
    covariates : list of str
        The names of the covariates. All other columns are features.
    """

    def __init__(self, C: float = 0.1, covariates: Sequence[str] = ()) -> None:
        self.C = C
        self.covariates = covariates

    def fit(self, X: Any, y: Any) -> Self:
        values, y = validate_data(self, X, y, dtype=float)
        check_classification_targets(y)
        self.classes_, labels = np.unique(y, return_inverse=True)
        true = np.eye(self.classes_.size)[labels]
        coef, intercept = self._solve(values, covariate_marks(X, self.covariates), true[None])
        self.coef_, self.intercept_ = coef[..., 0].T, intercept[..., 0]
        return self

    def predict_proba(self, X: Any) -> Floats:
        check_is_fitted(self)
        return softmax(validate_data(self, X, reset=False) @ self.coef_.T + self.intercept_, axis=1)

    def predict(self, X: Any) -> np.ndarray:
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]

    def predict_each(
        self, train: Floats, held: np.ndarray, test: Floats, outcomes: Floats
    ) -> Floats:
        """Fit and give probabilities for many outcomes at once, as outcomes x rows x classes."""
        coef, intercept = self._solve(train, held, outcomes)
        return softmax(np.tensordot(test, coef, 1) + intercept, axis=1).transpose(2, 0, 1)

    @one_blas_thread()
    def _solve(self, X: Floats, held: np.ndarray, outcomes: Floats) -> tuple[Floats, Floats]:
        """Weights as columns x classes x outcomes, and the intercepts."""
        features, Z = X[:, ~held], X[:, held]
        adjust = LeastSquares.on(Z)
        u, s, vt = np.linalg.svd(adjust.residuals(features, Z), full_matrices=False)
        design = np.column_stack([u * s, Z, np.ones(len(X))])
        penalties = np.repeat([1 / self.C, 1, 0], [s.size, Z.shape[1], 1])
        # Two classes share one set of weights, which here is split between them.
        weights = _descend(design, penalties * (2 if outcomes.shape[2] == 2 else 1), outcomes)
        slopes, offsets = adjust.weights(features)
        coef = np.empty((held.size, *weights.shape[1:]))
        coef[~held] = np.tensordot(vt.T, weights[: s.size], 1)
        coef[held] = weights[s.size : -1] - np.tensordot(slopes, coef[~held], 1)
        return coef, weights[-1] - np.tensordot(offsets, coef[~held], 1)


def _descend(design: Floats, penalties: Floats, outcomes: Floats) -> Floats:
    """Minimise the penalised log loss of every outcome, with momentum.

    Böhning's (1992) bound on the curvature does not depend on the outcome. The weights are turned
    so that this bound is the identity matrix. A full gradient step is then safe for every outcome.
    """
    true = np.ascontiguousarray(outcomes.transpose(1, 2, 0))
    back = np.linalg.inv(np.linalg.cholesky(design.T @ design / 2 + np.diag(penalties))).T
    design, penalty = design @ back, back.T * penalties @ back
    weights = ahead = np.zeros((design.shape[1], *true.shape[1:]))
    n_steps = np.zeros(len(outcomes))
    for _ in range(_MAX_STEPS):
        error = softmax(np.tensordot(design, ahead, 1), axis=1) - true
        gradient = np.tensordot(design.T, error, 1) + np.tensordot(penalty, ahead, 1)
        move = ahead - gradient - weights
        weights = weights + move
        if np.abs(gradient).max() < _TOLERANCE:
            break
        n_steps = np.where((gradient * move).sum(axis=(0, 1)) > 0, 0, n_steps + 1)
        ahead = weights + n_steps / (n_steps + 3) * move
    return np.tensordot(back, weights, 1)
