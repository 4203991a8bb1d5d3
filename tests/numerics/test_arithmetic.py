"""The quick quantile, against NumPy's."""

import numpy as np
import pytest

from sleeptransform.numerics.arithmetic import quantile


@pytest.mark.parametrize("share", [0, 0.05, 0.5, 0.75, 1])
@pytest.mark.parametrize("size", [1, 2, 5, 1000])
def test_a_quantile_is_that_of_numpy(size, share):
    rng = np.random.default_rng(size)
    for values in (rng.normal(size=size), rng.poisson(1, size).astype(float)):
        before = values.copy()
        assert quantile(values, share) == pytest.approx(np.quantile(values, share), abs=1e-14)
        np.testing.assert_array_equal(values, before)
