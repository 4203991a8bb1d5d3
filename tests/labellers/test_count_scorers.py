import numpy as np
import pytest

import sleeptransform as st
from tests.factories import labels


@pytest.mark.parametrize(
    ("count", "expected"),
    [
        (2, "S:10"),
        (2.1, "S:2 W S:7"),
        (3, "S:2 W:2 S:6"),
        (9.8, "S:2 W:4 S:4"),
        (10, "S:2 W:5 S:3"),
    ],
)
def test_sazonov_looks_at_the_peaks_of_four_epochs_back(count, expected):
    counts = st.Signal(count * (np.arange(10) == 2), step_s=30)
    found = st.ActivitySleepLabeller("sazonov").predict([counts])[0]
    assert found.stages.tolist() == labels(expected)


@pytest.mark.parametrize("unit", [None, "actigraph_counts", "actiwatch_counts", "mg"])
@pytest.mark.parametrize(
    ("algorithm", "made_for"),
    [
        ("cole_kripke", "actigraph_counts"),
        ("sadeh", "actigraph_counts"),
        ("oakley", "actiwatch_counts"),
        ("scripps", "actiwatch_counts"),
        ("sazonov", None),
    ],
)
def test_a_known_unit_of_another_device_is_named(algorithm, made_for, unit):
    with st.collect_problems() as problems:
        st.ActivitySleepLabeller(algorithm).predict([st.Signal([5] * 40, step_s=15, unit=unit)])
    assert [unit in each.reason for each in problems] == [True] * (unit not in (None, made_for))
