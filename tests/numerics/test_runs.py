"""The peaks of a curve, against SciPy's."""

import numpy as np
import pytest
from scipy.signal import find_peaks

from sleeptransform.numerics.runs import peaks_apart


@pytest.mark.parametrize("distance", [1, 2.5, 16, 400])
def test_peaks_are_those_of_scipy(distance):
    rng = np.random.default_rng(0)
    for size in (1, 2, 3, 10, 300):
        curve = rng.normal(size=size).cumsum()
        for values in (curve, np.repeat(curve, rng.integers(1, 5, size)), np.ones(size)):
            expected = find_peaks(values, distance=distance)[0]
            np.testing.assert_array_equal(peaks_apart(values, distance), expected)
