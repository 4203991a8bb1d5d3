"""The quick statistics, against NumPy's."""

import numpy as np
import pytest

from sleeptransform.numerics.arithmetic import bin_means, mean, median, quantile, ratio, sample_sd


@pytest.mark.parametrize("share", [0, 0.05, 0.5, 0.75, 1])
@pytest.mark.parametrize("size", [1, 2, 5, 1000])
def test_a_quantile_is_that_of_numpy(size, share):
    rng = np.random.default_rng(size)
    for values in (rng.normal(size=size), rng.poisson(1, size).astype(float)):
        before = values.copy()
        assert quantile(values, share) == pytest.approx(np.quantile(values, share), abs=1e-14)
        assert median(values) == quantile(values, 0.5)
        np.testing.assert_array_equal(values, before)


def test_missing_values_are_left_out_of_means_and_spreads():
    values = np.array([4, np.nan, 1, 7.5])
    assert mean(values) == pytest.approx(np.nanmean(values))
    assert sample_sd(values) == pytest.approx(np.nanstd(values, ddof=1))
    assert np.isnan([mean([np.nan]), sample_sd([1, np.nan])]).all()
    np.testing.assert_array_equal(bin_means([0, 3, 2, 2], values), [4, np.nan, 4.25, np.nan])


@pytest.mark.parametrize("zero", [0, 0.0, np.float64(0), np.intp(0), np.zeros(2)])
def test_a_ratio_over_zero_is_missing(zero):
    assert np.isnan(ratio(1, zero)).all()
    np.testing.assert_array_equal(ratio(1, zero + 4), zero + 0.25)
