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
from sleeptransform.parallel import one_blas_thread


class FoldRidge(RegressorMixin, BaseEstimator):
    """Ridge with one decomposition a fold for all penalties, and none on the covariates.

    RidgeCV is fast only when it leaves out single rows. A person's other rows then stay in
    training, and too small a penalty wins. On given folds it is too slow for a permutation test.

    Parameters
    ----------
    alphas : list of float, optional
        The penalties to try; by default 0.1 to 100,000.
    cv : int, splitter or list of splits
        The folds to choose the penalty on. They become folds of people when those are named.
    covariates : list of str
        These columns get no penalty. If the features are useless, the model of these remains.
    clock : list of str
        An outcome with one of these names is a time of day, like the package's own clock times.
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
        if any(isinstance(value, str) for value in np.asarray(y).ravel()):
            raise DataError(
                "The outcome has categories. Pass "
                + argument("classify", True)
                + ", or a classifier as "
                + argument("estimator")
                + "."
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

    @one_blas_thread()
    def _solve(self, X: Floats, held: np.ndarray, Y: Floats) -> tuple[Floats, Floats, Floats]:
        """The weights, the intercept and the penalty for each column of Y."""
        alphas = np.logspace(-1, 5, 25) if self.alphas is None else np.asarray(self.alphas)
        folds = KFold(min(self.cv, len(Y))) if isinstance(self.cv, int) else check_cv(self.cv)
        features, Z = X[:, ~held], X[:, held]
        errors = np.zeros((alphas.size, Y.shape[1]))
        splits = folds.split(X, Y[:, 0]) if features.any() else []  # Else nothing is to be tuned.
        for train, test in splits:
            adjust = LeastSquares.on(Z[train])
            x, y = (adjust.residuals(each, Z, train) for each in (features, Y))
            u, s, vt = np.linalg.svd(x[train], full_matrices=False)
            gains = s / (s**2 + alphas[:, None])
            predicted = (x[test] @ vt.T * gains[:, None, :]) @ (u.T @ y[train])
            errors += ((predicted - y[test]) ** 2).sum(axis=1)
        # Of penalties that do equally well, the strongest is the safest.
        is_best = errors <= errors.min(axis=0) * (1 + 1e-12)
        alpha = np.where(is_best, alphas[:, None], -np.inf).max(axis=0)
        adjust = LeastSquares.on(Z)
        u, s, vt = np.linalg.svd(adjust.residuals(features, Z), full_matrices=False)
        gains = s[:, None] / (s[:, None] ** 2 + alpha)
        coef = np.empty((held.size, Y.shape[1]))
        coef[~held] = vt.T @ (gains * (u.T @ adjust.residuals(Y, Z)))
        coef[held], intercept = adjust.weights(Y - features @ coef[~held])
        return coef, intercept, alpha
