import numpy as np
import pandas as pd
import pytest

import sleeptransform as st

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
PEOPLE = pd.DataFrame(
    {
        "Study ID": list("abcdef"),
        "arm": ["placebo"] * 3 + ["treated"] * 3,
        "age": ["60", "70", "ND", "70", "74", "78"],
        "sex": ["F", "M", "M", "F", "F", "-"],
        "bedtime": ["23:00", "23:30", "00:00", "00:00", "00:30", "01:00"],
    }
)


def by_name(result):
    return result.set_index(["variable", "level"])


def test_numbers_categories_and_times_by_arm():
    result = by_name(st.describe_cohort(PEOPLE, by="arm"))
    assert result[["All", "treated", "placebo", "missing"]].values.tolist() == [
        ["6", "3", "3", 0],
        ["70.4 (6.7)", "74.0 (4.0)", "65.0 (7.1)", 1],
        ["3 (60%)", "2 (100%)", "1 (33%)", 1],
        ["2 (40%)", "0 (0%)", "2 (67%)", 1],
        ["00:00 (42 min)", "00:30 (30 min)", "23:30 (30 min)", 0],
    ]
    np.testing.assert_allclose(result["smd"], [np.nan, 9 / 33**0.5, 2, -2, 2])


def test_people_count_once_with_their_first_visit():
    later = PEOPLE.assign(visit="6m", mmse=10)
    first = PEOPLE.assign(visit="BL", mmse=[20, 22, 24, 26, 28, 30]).iloc[1:]
    result = by_name(st.describe_cohort(pd.concat([later, first], ignore_index=True)))
    assert result.loc[("mmse", ""), ["All", "missing"]].tolist() == ["26.0 (3.2)", 1]
    pd.testing.assert_frame_equal(result.iloc[:-1], by_name(st.describe_cohort(PEOPLE)))


def test_a_trait_is_not_borrowed_for_a_measure_that_the_first_visit_lacks():
    table = pd.DataFrame({"subject": list("aabb"), "visit": [0, 1] * 2, "ahi": [None, 5, None, 9]})
    assert by_name(st.describe_cohort(table)).loc[("ahi", ""), "missing"] == 2


def test_what_cannot_be_described_is_named():
    with pytest.warns(st.DataWarning, match="Not described.*: seen"):
        st.describe_cohort(PEOPLE.assign(seen=pd.Timestamp("2025-01-01")))


def test_repeated_people_without_visits_are_refused():
    with pytest.raises(st.DataError, match="several rows, which differ in mmse"):
        st.describe_cohort(pd.concat([PEOPLE.assign(mmse=1), PEOPLE.assign(mmse=2)]))


def test_skewed_and_named_measures_get_the_median_and_quartiles():
    table = pd.DataFrame({"age": range(60, 69), "ahi": [1, 2, 3, 4, 5, 6, 7, 8, 900]})
    table["bed"] = ["23:00", "23:30", "00:00"] * 3
    shown = by_name(st.describe_cohort(table, medians=["bed"]))[["statistic", "All"]]
    assert shown.values[1:].tolist() == [
        ["mean (SD)", "64.0 (2.7)"],
        ["median [Q1, Q3]", "5.0 [3.0, 7.0]"],
        ["median [Q1, Q3]", "23:30 [23:00, 00:00]"],
    ]
    assert set(st.describe_cohort(table, max_skew=None)["statistic"]) == {"n", "mean (SD)"}


def test_chance_skew_in_a_small_group_is_not_enough():
    table = pd.DataFrame({"age": [60, 61, 62, 63, 67]})
    assert table["age"].skew() > 1
    assert st.describe_cohort(table).loc[1, "statistic"] == "mean (SD)"
