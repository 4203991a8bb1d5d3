"""The sentence that says whether other settings agree with the planned analysis."""

import numpy as np
import pandas as pd
import pytest

from sleeptransform.report.sensitivity import describe_agreement


def sentence(*estimates):
    """Each interval reaches 3 to either side. The first estimate is the planned one."""
    rows = pd.DataFrame({"feature": "sri", "visit": "6m", "estimate": estimates})
    rows["setting"] = ["planned"] + ["min_days"] * (len(rows) - 1)
    rows["value"] = rows.index
    rows["ci_low"], rows["ci_high"] = rows["estimate"] - 3, rows["estimate"] + 3
    (text,) = describe_agreement(rows)
    return text


@pytest.mark.parametrize(
    ("estimates", "words"),
    [
        ((5, 4, 7), "2 other settings agree"),
        ((5, 5, 4), "one other setting agrees"),
        ((5, 5), "not known whether they agree. Nothing changes with min_days = 1."),
        ((-5, -4), "its own interval also excludes 0"),
        ((1, -1, 2), "each interval also includes 0"),
        (
            (5, 4, 2.5),
            "do not all agree with the planned analysis. With min_days = 2,",
        ),
        ((2, 4), "the interval excludes 0"),
        ((5, -5), "the opposite direction"),
        ((5, 12), "outside the planned interval"),
        ((5, 4, np.nan), "There is no estimate with min_days = 2."),
        ((5, np.nan), "not known whether they agree"),
        ((np.nan, 5), "the planned analysis has no estimate"),
    ],
)
def test_agreement(estimates, words):
    assert words in sentence(*estimates)
