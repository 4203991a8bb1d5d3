import numpy as np
import pandas as pd
import pytest

import sleeptransform as st

KEYS = {"subject": "subject", "visit": "visit", "before": "bl", "after": "6m"}
TABLE = pd.DataFrame(
    {
        "subject": list("abcdcba"),
        "visit": ["bl"] * 4 + ["6m"] * 3,
        "sri": [1, 2, 3, 4, 5, 6, 7],
        "mmse": [20, 25, 30, 28, np.nan, 24, 23],
        "bed": ["23:30", "22:00", "01:00", "23:00", "23:00", "22:30", "00:30"],
    }
)


def test_only_the_change_comes_from_the_later_visit():
    with st.collect_problems() as problems:
        rows = st.change_from_baseline(TABLE.set_index(["subject", "visit"]), "mmse", **KEYS)
    assert rows[["subject", "sri", "mmse", "mmse_change"]].values.tolist() == [
        ["a", 1, 20, 3],
        ["b", 2, 25, -1],
    ]
    assert [each.reason[-2:] for each in problems] == ["d.", "c."]


@pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
def test_a_time_of_day_changes_across_midnight():
    assert st.change_from_baseline(TABLE, "bed", **KEYS)["bed_change"].tolist() == [1, 0.5, -2]


@pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
def test_an_outcome_of_one_visit_only_is_refused():
    with pytest.raises(st.DataError, match="Nobody has 'mmse' at both"):
        st.change_from_baseline(TABLE.assign(mmse=TABLE["mmse"][:4]), "mmse", **KEYS)
