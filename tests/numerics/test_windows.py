"""Sliding windows, against pandas and SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from sleeptransform.numerics.windows import local_extreme, local_mean, running_total, window_sums

SIZES = pytest.mark.parametrize("size", [1, 2, 30, 200])
ODD_WIDTHS = pytest.mark.parametrize("width", [1, 3, 31, 61])


@SIZES
@ODD_WIDTHS
@pytest.mark.parametrize("share_missing", [0, 0.3, 1])
def test_a_local_mean_is_that_of_pandas(size, width, share_missing):
    rng = np.random.default_rng(size)
    values = pd.Series(rng.normal(size=size)).mask(rng.random(size) < share_missing)
    expected = values.rolling(width, center=True, min_periods=1).mean().where(values.notna())
    np.testing.assert_allclose(local_mean(values.to_numpy(), width), expected, atol=1e-12)


@SIZES
@ODD_WIDTHS
def test_a_local_extreme_is_that_of_scipy(size, width):
    values = np.random.default_rng(size).normal(size=size)
    for pick, same in ((np.minimum, minimum_filter1d), (np.maximum, maximum_filter1d)):
        np.testing.assert_array_equal(local_extreme(pick, values, width), same(values, width))


@pytest.mark.parametrize("width", [1, 2, 7, 300, 600, 700])
def test_equal_windows_have_exactly_equal_sums(width):
    values = np.tile(np.random.default_rng(0).normal(size=50), 14)
    sums = window_sums(values, width)
    np.testing.assert_allclose(sums, np.convolve(values, np.ones(width), "valid"), atol=1e-11)
    np.testing.assert_array_equal(sums[50:], sums[:-50])


def test_a_running_total_of_small_integers_does_not_overflow():
    assert running_total(np.full(3, 100, np.int8)).tolist() == [0, 100, 200, 300]
    assert running_total(np.empty(0)).tolist() == [0]
