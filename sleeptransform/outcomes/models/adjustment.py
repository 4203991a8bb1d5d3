"""Covariates in the default models: telling them from the features, and taking them out."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sleeptransform.numerics.types import Floats


def covariate_marks(X: Any, covariates: Sequence[str]) -> np.ndarray:
    """Mark the prepared columns that stand for covariates: numbers, their flags and categories."""
    if not isinstance(X, pd.DataFrame) or not len(covariates):
        return np.zeros(np.shape(X)[1], bool)
    exact = {f"{flag}{name}" for name in covariates for flag in ("", "missingindicator_")}
    prefixes = tuple(f"{name}_" for name in covariates)
    # A feature may be named like a category, but it is scaled, so it is never just 0 and 1.
    return np.array(
        [
            name in exact or (str(name).startswith(prefixes) and X[name].isin([0, 1]).all())
            for name in X
        ]
    )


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
        """What is left of all rows by a fit to those that this regression is on."""
        slopes, intercept = self.weights(values[train])
        return values - covariates @ slopes - intercept
