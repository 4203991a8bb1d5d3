"""Small runs of the benchmark's null studies."""

import numpy as np
import pytest

import sleeptransform as st
from tests.benchmarks import false_positives as null

SMALL_RUNS = {
    "model_visits, two arms, adjusted, 12 people, growing spread": (200, 0.05),
    "selected arms, compare_visits adjusted": (80, 0.05),
    "correlate between, people named": (300, 0.05),
    "correlate within": (300, 0.05),
    "correlate change": (300, 0.05),
    "correlate by Spearman, 8 rows": (300, 0.05),
    "permutation test": (100, 0.05),
    "permutation test, unequal rows, one outcome a person": (75, 0.05),
    "interval of the gain": (75, 0.025),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SMALL_RUNS)
def test_the_rate_is_at_most_three_standard_errors_too_high(name):
    n, nominal = SMALL_RUNS[name]
    with st.collect_problems():
        found = null.DESIGNS[name][0](n)
    assert found.size == n
    assert found.mean() <= nominal + 3 * np.sqrt(nominal * (1 - nominal) / n)
