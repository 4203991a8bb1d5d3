"""Ridge regression whose penalty is chosen on folds that keep each person whole."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.model_selection import KFold, check_cv
from sklearn.utils.validation import check_is_fitted, validate_data

from sleeptransform.errors import DataError
from sleeptransform.messages import argument
from sleeptransform.numerics.types import Floats
from sleeptransform.outcomes.clock import clock_hours, is_circular, on_a_line
from sleeptransform.outcomes.models.adjustment import LeastSquares, covariate_marks


class FoldRidge(RegressorMixin, BaseEstimator):
    """Ridge with one decomposition a fold for all penalties, and none on the covariates.

    RidgeCV is fast only when it leaves out single rows, which lets a person's other visit vouch
    for too small a penalty. On given folds it is too slow for a permutation test.

    Parameters
    ----------
    alphas : list of float, optional
        The penalties to try; by default 0.1 to 100,000.
    cv : int, splitter or list of splits
        :func:`evaluate_outcome` sets this to folds of people.
    covariates : list of str
        Fitted by least squares, so that useless features leave the model of the covariates alone.
    clock : list of str
        An outcome of one of these names, or of a clock feature's, is fitted across midnight.
    """

    # What a pickle from an earlier release lacks.
    covariates: Sequence[str] = ()
    clock: Sequence[str] = ()
    circular_ = False

    def __init__(
        self,
        alphas: Sequence[float] | None = None,
        cv: Any = 5,
        covariates: Sequence[str] = (),
        clock: Sequence[str] = (),
    ) -> None:
        self.alphas = alphas
        self.cv = cv
        self.covariates = covariates
        self.clock = clock

    def fit(self, X: Any, y: Any) -> Self:
        self.circular_ = isinstance(y, pd.Series) and is_circular(y, self.clock)
        y = on_a_line(clock_hours(y)) if self.circular_ else y
        if any(isinstance(value, str) for value in np.ravel(y)):
            raise DataError(
                "The outcome has categories. Pass a classifier as " + argument("estimator") + "."
            )
        values, y = validate_data(self, X, y, y_numeric=True, ensure_min_samples=2, dtype=float)
        held = covariate_marks(X, self.covariates)
        coef, intercept, alpha = self._solve(values, held, y[:, None].astype(float))
        self.coef_, self.intercept_, self.alpha_ = coef[:, 0], intercept[0], float(alpha[0])
        return self

    def predict(self, X: Any) -> Floats:
        check_is_fitted(self, "coef_")
        predicted = validate_data(self, X, reset=False) @ self.coef_ + self.intercept_
        return predicted % 24 if self.circular_ else predicted

    def predict_each(
        self, train: Floats, held: np.ndarray, test: Floats, outcomes: Floats
    ) -> Floats:
        """Tune, fit and predict for many outcomes at once, each as outcomes x rows x 1."""
        coef, intercept, _ = self._solve(train, held, outcomes[..., 0].T)
        return (test @ coef + intercept).T[..., None]

    def _solve(self, X: Floats, held: np.ndarray, Y: Floats) -> tuple[Floats, Floats, Floats]:
        """The weights, the intercept and the penalty for each column of Y."""
        alphas = np.logspace(-1, 5, 25) if self.alphas is None else np.asarray(self.alphas)
        folds = KFold(min(self.cv, len(Y))) if isinstance(self.cv, int) else check_cv(self.cv)
        features, Z = X[:, ~held], X[:, held]
        errors = np.zeros((alphas.size, Y.shape[1]))
        for train, test in folds.split(X, Y[:, 0]) if features.any() else ():
            adjust = LeastSquares.on(Z[train])
            x, y = (adjust.residuals(each, Z, train) for each in (features, Y))
            u, s, vt = np.linalg.svd(x[train], full_matrices=False)
            gains = s / (s**2 + alphas[:, None])
            predicted = (x[test] @ vt.T * gains[:, None, :]) @ (u.T @ y[train])
            errors += ((predicted - y[test]) ** 2).sum(axis=1)
        # Where the covariates leave nothing to choose by, the strongest penalty is the safest.
        is_best = errors <= errors.min(axis=0) * (1 + 1e-12)
        alpha = np.where(is_best, alphas[:, None], -np.inf).max(axis=0)
        adjust = LeastSquares.on(Z)
        u, s, vt = np.linalg.svd(adjust.residuals(features, Z), full_matrices=False)
        gains = s[:, None] / (s[:, None] ** 2 + alpha)
        coef = np.empty((held.size, Y.shape[1]))
        coef[~held] = vt.T @ (gains * (u.T @ adjust.residuals(Y, Z)))
        coef[held], intercept = adjust.weights(Y - features @ coef[~held])
        return coef, intercept, alpha
