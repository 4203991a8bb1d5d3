"""Bounded least squares, against SciPy's solver."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from sleeptransform.numerics.least_squares import Point, fit_within_bounds

TIMES = np.linspace(0, 4, 40)
FREE = (-np.inf, np.inf)


def fit(residuals, jacobian, first, bounds, max_tries=500):
    """The fit, and every point that it tried."""
    tried = []

    def point_at(x):
        tried.append(x)
        r, slopes = residuals(x), jacobian(x)
        return Point(r @ r / 2, slopes.T @ r, slopes.T @ slopes)

    return fit_within_bounds(point_at, first, bounds, max_tries), tried


def decay(seed):
    """A noisy exponential decay, as residuals and Jacobian for its floor, height and rate."""
    values = 1 + 3 * np.exp(-1.5 * TIMES) + np.random.default_rng(seed).normal(0, 0.2, TIMES.size)

    def jacobian(x):
        fall = np.exp(-x[2] * TIMES)
        return np.column_stack([np.ones(TIMES.size), fall, -x[1] * TIMES * fall])

    return lambda x: x[0] + x[1] * np.exp(-x[2] * TIMES) - values, jacobian


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(
    "bounds",
    [
        [FREE, FREE, FREE],
        [(0, np.inf), (0, np.inf), (0, 10)],
        [(1.2, 2), (0, 2.5), (0.1, 10)],  # The best fit lies outside these.
        [(-np.inf, 0.5), FREE, (0, 1)],
    ],
)
def test_it_tries_the_points_that_scipy_tries(seed, bounds):
    residuals, jacobian = decay(seed)
    low, high = np.transpose(bounds)
    first = np.clip(np.random.default_rng(seed).uniform(0, 3, 3), low, high)
    theirs = []
    expected = least_squares(
        lambda x: theirs.append(x.copy()) or residuals(x),
        first,
        jacobian,
        (low, high),
        x_scale="jac",
    )
    found, ours = fit(residuals, jacobian, first.tolist(), bounds)
    np.testing.assert_allclose(found, expected.x, rtol=1e-7)
    np.testing.assert_allclose(ours, theirs, rtol=1e-6)
    assert ((low < ours) & (ours < high)).all()


def test_too_few_tries_give_no_fit():
    found, tried = fit(*decay(0), [5, 0.1, 8], [FREE] * 3, max_tries=3)
    assert found is None
    assert len(tried) == 3


def test_a_parameter_without_any_effect_stays_where_it_is():
    found, _ = fit(
        lambda x: np.array([x[0] - 2, x[0] - 4]),
        lambda x: np.array([[1.0, 0], [1, 0]]),
        [0, 7],
        [FREE, (0, 10)],
    )
    assert found == pytest.approx([3, 7], abs=1e-4)
