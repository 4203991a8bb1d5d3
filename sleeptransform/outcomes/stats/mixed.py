"""A linear model of repeated visits, fitted by restricted maximum likelihood (REML).

The errors and degrees of freedom are those of Kenward and Roger (1997, Biometrics 53:983). As in
SAS PROC MIXED, the parameters are the variances and covariances themselves, and their uncertainty
comes from the observed information.

In the subscripts, n is a person; a, b, c and d are visits; p and q are terms; h and j are
covariance parameters.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.linalg import LinAlgError

from sleeptransform.numerics.types import Floats

# How the visits may vary and covary, from the most parameters to the fewest. Each visit keeps
# its own variance: with one for all, a spread that grows over the visits gives false positives.
UNSTRUCTURED = "unstructured"  # A variance for each visit, and a covariance for each pair.
COMMON_COVARIANCE = "common covariance"  # A variance for each visit, and one covariance for all.
NO_COVARIANCE = "no covariance"  # A variance for each visit, and nothing else.
STRUCTURES = (UNSTRUCTURED, COMMON_COVARIANCE, NO_COVARIANCE)

_MAX_STEPS = 100
_MAX_HALVINGS = 25
_CONVERGED = 1e-10  # The fall in deviance that a further step promises.
_SINGULAR = 1e-9  # As a share of the variance.


class FitFailure(Exception):
    """The data do not determine the model. The message says why."""


class CovarianceFailure(FitFailure):
    """The data do not determine this covariance. One with fewer parameters may still fit."""


@dataclass(frozen=True)
class RepeatedFit:
    """A fitted model. ``deviance`` is -2 times the restricted log likelihood."""

    coefficients: Floats
    covariance: Floats
    deviance: float
    model_based: Floats
    adjusted: Floats
    _estimable: Floats
    _sensitivity: Floats
    _uncertainty: Floats

    def contrast(self, weights: Floats) -> tuple[float, float, float]:
        """A weighted sum of the coefficients, its error and its degrees of freedom.

        They are NaN if the design cannot tell that sum from others, or is too small for its error.
        """
        variance = weights @ self.adjusted @ weights
        if variance <= 0 or not np.allclose(self._estimable @ weights, weights, atol=1e-6):
            return np.nan, np.nan, np.nan
        slope = self._sensitivity @ weights @ weights
        df = 2 * (weights @ self.model_based @ weights) ** 2 / (slope @ self._uncertainty @ slope)
        return float(weights @ self.coefficients), float(np.sqrt(variance)), float(df)


def fit_repeated(response: Floats, design: Floats, structure: str = UNSTRUCTURED) -> RepeatedFit:
    """Fit people x visits, NaN where missed, to a design of people x visits x terms.

    The terms should be of similar size. A term that repeats others does no harm.
    """
    seen = ~np.isnan(response)
    _, lengths, axes = np.linalg.svd(design[seen], full_matrices=False)
    axes = axes[lengths > 1e-8 * lengths[0]].T
    X = np.where(seen[..., None], design, 0) @ axes
    ordinary = np.linalg.lstsq(X[seen], response[seen])[0]
    left = np.where(seen, response - X @ ordinary, 0)
    spread = np.sqrt((left**2).sum(axis=0) / seen.sum(axis=0))
    if spread.min() <= 1e-10 * np.abs(response[seen]).max():
        raise FitFailure("the values do not vary")
    if _has_a_copied_visit(response):
        raise FitFailure("one visit repeats another")
    # With each visit in units of its own spread, the tolerances suit any feature.
    basis = _basis(structure, seen) / np.outer(spread, spread)
    basis /= basis.max(axis=(1, 2), keepdims=True)
    try:
        best = _maximise(_Data(left / spread, X / spread[:, None], seen, basis))
        uncertainty = np.asarray(2 * np.linalg.inv(best.derivatives[2]), float)
        np.linalg.cholesky(uncertainty + uncertainty.T)  # Round-off can fake an optimum.
    except LinAlgError:
        raise CovarianceFailure(f"the data do not determine the covariance ({structure})") from None
    n_free = seen.sum() - axes.shape[1]
    constant = n_free * np.log(2 * np.pi) + 2 * seen.sum(axis=0) @ np.log(spread)
    return RepeatedFit(
        coefficients=axes @ (ordinary + best.beta),
        covariance=np.tensordot(best.theta, best.data.basis, 1) * np.outer(spread, spread),
        deviance=best.deviance + constant,
        model_based=axes @ best.phi @ axes.T,
        adjusted=axes @ best.kenward_roger(uncertainty) @ axes.T,
        _estimable=axes @ axes.T,
        _sensitivity=axes @ best.phi @ best.slopes @ best.phi @ axes.T,
        _uncertainty=uncertainty,
    )


def _has_a_copied_visit(response: Floats) -> bool:
    """Whether two visits have the same value in each of the three or more people who have both."""
    differences = response[:, :, None] - response[:, None, :]
    n_both = np.sum(~np.isnan(differences), axis=0)
    is_copy = (n_both >= 3) & (np.sum(differences == 0, axis=0) == n_both)
    return bool(np.triu(is_copy, 1).any())


def _basis(structure: str, seen: np.ndarray) -> Floats:
    """For each parameter, a matrix of visits x visits with 1 in the cells that it fills."""
    # Two visits that nobody has together need no covariance.
    first, second = np.nonzero(np.triu(seen.T @ seen))
    cells, at = np.zeros((first.size, seen.shape[1], seen.shape[1])), np.arange(first.size)
    cells[at, first, second] = cells[at, second, first] = 1
    if structure == UNSTRUCTURED:
        return cells
    variances, covariances = cells[first == second], cells[first != second]
    if structure == NO_COVARIANCE or not len(covariances):
        return variances
    return np.concatenate([variances, covariances.sum(axis=0, keepdims=True)])


class _Data:
    """The response and design, zero where a visit was missed, and the patterns of attendance."""

    def __init__(self, y: Floats, X: Floats, seen: np.ndarray, basis: Floats) -> None:
        self.y, self.X, self.basis = y, X, basis
        patterns, pattern, self.counts = np.unique(
            seen, axis=0, return_inverse=True, return_counts=True
        )
        self.pattern = pattern.ravel()
        self.inside = patterns[:, :, None] & patterns[:, None, :]
        self.independent = np.trace(basis, axis1=1, axis2=2)  # Variances of 1, and no covariance.


class _Point:
    """The fit at one value of the covariance; LinAlgError if that is not positive definite."""

    def __init__(self, data: _Data, theta: Floats) -> None:
        self.data, self.theta = data, theta
        blocks = np.where(data.inside, np.tensordot(theta, data.basis, 1), np.eye(data.y.shape[1]))
        pivots = np.diagonal(np.linalg.cholesky(blocks), axis1=1, axis2=2) ** 2
        self.least_variance = pivots.min()
        self.precision = (np.linalg.inv(blocks) * data.inside)[data.pattern]
        self.weighted = self.precision @ data.X
        information = np.tensordot(data.X, self.weighted, ((0, 1), (0, 1)))
        self.phi = np.linalg.inv(information)
        self.beta = self.phi @ np.tensordot(data.y, self.weighted, 2)
        residual = data.y - data.X @ self.beta
        self.pull = np.einsum("nab,nb->na", self.precision, residual)
        self.deviance = float(
            data.counts @ np.log(pivots).sum(axis=1)
            + np.linalg.slogdet(information)[1]
            + np.vdot(residual, self.pull)
        )

    @cached_property
    def slopes(self) -> Floats:
        """How fast each covariance parameter lowers the information on the coefficients."""
        products = np.tensordot(self.weighted, self.weighted, (0, 0))
        return np.tensordot(self.data.basis, products, ((1, 2), (0, 2)))

    @cached_property
    def derivatives(self) -> tuple[Floats, Floats, Floats]:
        """The deviance's gradient, and its expected and observed curvature."""
        basis = self.data.basis
        explained = self.weighted @ self.phi @ self.weighted.swapaxes(1, 2)
        pulls = self.pull[:, :, None] * self.pull[:, None, :]
        gradient = np.tensordot(basis, (self.precision - explained - pulls).sum(axis=0), 2)
        scaled = self.phi @ self.slopes
        expected = self._traces(self.precision - 2 * explained)
        expected += np.einsum("hpq,jqp->hj", scaled, scaled)
        shifts = np.tensordot(basis, np.tensordot(self.pull, self.weighted, (0, 0)), 2)
        average = self._traces(pulls) - shifts @ self.phi @ shifts.T
        return gradient, expected, 2 * average - expected

    def _traces(self, other: Floats) -> Floats:
        """Over people, the sum of trace(precision @ basis[h] @ other @ basis[j])."""
        products = np.tensordot(self.precision, other, (0, 0))
        half = np.tensordot(self.data.basis, products, ((1, 2), (1, 2)))
        return np.tensordot(half, self.data.basis, ((1, 2), (1, 2)))

    def kenward_roger(self, uncertainty: Floats) -> Floats:
        """The coefficients' covariance, widened because the visits' covariance is estimated."""
        basis, slopes = self.data.basis, self.slopes
        pairs = np.tensordot(basis, np.tensordot(uncertainty, basis, 1), (0, 0))
        middle = np.tensordot(self.precision, pairs, ((1, 2), (1, 2)))
        direct = np.tensordot(self.weighted, middle @ self.weighted, ((0, 1), (0, 1)))
        through_fit = (slopes @ self.phi @ np.tensordot(uncertainty, slopes, 1)).sum(axis=0)
        return self.phi + 2 * self.phi @ (direct - through_fit) @ self.phi


def _maximise(data: _Data) -> _Point:
    """Newton's method, with Fisher's scoring wherever the deviance is not convex."""
    point = _Point(data, data.independent)
    for _ in range(_MAX_STEPS):
        gradient, expected, observed = point.derivatives
        curvatures = np.linalg.eigvalsh(observed)
        convex = curvatures[0] > 1e-14 * curvatures[-1]
        step = -np.linalg.solve(observed if convex else expected, gradient)
        if convex and -gradient @ step < _CONVERGED:
            return point
        point = _downhill(point, np.asarray(step, float))
        if point.least_variance < _SINGULAR:
            break
    raise LinAlgError


def _downhill(point: _Point, step: Floats) -> _Point:
    for halvings in range(_MAX_HALVINGS):
        try:
            trial = _Point(point.data, point.theta + step / 2**halvings)
        except LinAlgError:
            continue
        if trial.deviance < point.deviance + 1e-9:  # Near the optimum, round-off decides.
            return trial
    raise LinAlgError
