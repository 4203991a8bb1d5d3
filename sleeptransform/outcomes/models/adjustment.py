"""Covariates in the default models: telling them from the features, and taking them out."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sleeptransform.numerics.types import Floats


def covariate_marks(X: Any, covariates: Sequence[str]) -> np.ndarray:
    """Mark the columns that come from the covariates' branches of the step "prepare".

    That step gives the scaled features first. Then come the covariates that are numbers, then a
    flag for each of those that has missing values, and then a column for each category.
    """
    if not isinstance(X, pd.DataFrame):
        return np.zeros(np.asarray(X).shape[1], bool)
    names, marks = X.columns.astype(str), np.zeros(X.shape[1], bool)
    for covariate in covariates:
        is_itself = names == covariate
        is_flag = np.logical_or.accumulate(is_itself) & names.str.endswith(f"_{covariate}")
        is_category = np.array(names.str.startswith(f"{covariate}_"))
        # A feature may be named like a category, but it is scaled, so it is never just 0 and 1.
        is_category[is_category] = X.loc[:, is_category].isin([0, 1]).all()
        marks |= is_itself | is_flag | is_category
    return marks


class LeastSquares(NamedTuple):
    """Regression of any columns on fixed covariates, with an intercept."""

    centre: Floats
    inverse: Floats

    @classmethod
    def on(cls, covariates: Floats) -> "LeastSquares":
        centre = covariates.mean(axis=0)
        return cls(centre, np.linalg.pinv(covariates - centre, rcond=1e-10))

    def weights(self, targets: Floats) -> tuple[Floats, Floats]:
        """The slopes and the intercept of each column."""
        level = targets.mean(axis=0)
        slopes = self.inverse @ (targets - level)
        return slopes, level - self.centre @ slopes

    def residuals(self, values: Floats, covariates: Floats, train: Any = slice(None)) -> Floats:
        """The part of each value that the covariates do not explain, by a fit to ``train``."""
        slopes, intercept = self.weights(values[train])
        return values - covariates @ slopes - intercept
