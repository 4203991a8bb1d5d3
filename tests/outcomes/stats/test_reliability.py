import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import sleeptransform as st
from sleeptransform.outcomes.stats.reliability import reliability_table
from tests.benchmarks.outcomes_reliability import intervals_cover, known_values, sleepers

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")


def test_the_icc_is_that_of_shrout_and_fleiss():
    """Their six targets and four judges (1979), for which ICC(1,1) is 0.17."""
    ratings = [[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]]
    stretches = {"recording": np.repeat(list("abcdef"), 4), "days": 3, "x": np.ravel(ratings)}
    found = reliability_table(pd.DataFrame(stretches)).iloc[0]
    assert found["icc"] == pytest.approx(0.17, abs=0.005)
    assert found["sem"] ** 2 == pytest.approx(6.26, abs=0.005)


def test_the_table_equals_an_analysis_of_variance():
    rng = np.random.default_rng(0)
    stretches = pd.DataFrame({"recording": np.repeat(range(9), 3), "days": 3})
    stretches["x"] = rng.normal(size=9)[stretches["recording"]] + rng.normal(size=27)
    anova = sm.stats.anova_lm(smf.ols("x ~ C(recording)", stretches).fit())
    between, within = anova["mean_sq"]
    # A lone stretch and a missing value have nothing to be compared with.
    more = pd.DataFrame({"recording": [9, 10, 10], "days": 3, "x": [50, 60, np.nan]})
    (found,) = reliability_table(pd.concat([stretches, more])).itertuples()
    assert (found.n, found.icc) == (9, pytest.approx((between - within) / (between + 2 * within)))
    assert found.sem == pytest.approx(within**0.5)
    assert found.smallest_change == pytest.approx(2.772 * found.sem, rel=1e-4)
    touching_0 = reliability_table(stretches, confidence=1 - 2 * anova["PR(>F)"].iloc[0])
    assert touching_0.loc[0, "ci_low"] == pytest.approx(0, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("most_recordings", [1, 3])
def test_the_intervals_cover_the_true_icc(most_recordings):
    assert 0.93 <= intervals_cover(600, 20, most_recordings) <= 0.99


@pytest.mark.slow
def test_the_known_values_of_simulated_sleepers_are_recovered_across_midnight():
    found = st.feature_reliability(sleepers(60), ["sleep_onset_h"]).set_index("days")
    true = known_values(found.index.to_numpy())
    assert found["n"].tolist() == [60] * 3
    assert true["icc"].between(found["ci_low"], found["ci_high"]).all()
    np.testing.assert_allclose(found["sem"], true["sem"], rtol=0.2)


def test_a_change_between_a_persons_recordings_is_no_error_and_the_person_counts_once():
    first = sleepers(5, n_days=6)
    later = first.map(
        lambda each: st.Hypnogram(
            np.roll(each.to_series().to_numpy(), 24), epoch_s=300, start=each.start
        )
    )
    alone = st.feature_reliability(first, "sleep_onset_h", days=np.int64(3))
    both = pd.concat([first, later])
    for X in (both, both.reset_index(names="subject"), both.rename_axis("subject")):
        found = st.feature_reliability(X, "sleep_onset_h", days=3)
        assert found.loc[0, ["n", "sem"]].tolist() == pytest.approx([5, alone.loc[0, "sem"]])


def test_exactly_two_weeks_from_any_hour_give_two_weeks():
    X = sleepers(3, n_days=15).map(lambda each: each.crop(3 * 3600, (14 * 24 + 3) * 3600))
    assert st.feature_reliability(X, ["sri"], days=[7]).loc[0, "n"] == 3


def test_which_features_are_reported():
    X = sleepers(3, n_days=6)

    def reported(features):
        return st.feature_reliability(X, features, days=[3, 7]).set_index(["feature", "days"])

    named = reported(["sri", "n_nights"])
    assert named["n"].to_dict() == {
        ("sri", 3): 3,
        ("sri", 7): 0,
        ("n_nights", 3): 3,
        ("n_nights", 7): 0,
    }
    assert named.loc[("sri", 7), "icc":].isna().all()
    pd.testing.assert_frame_equal(reported([st.SleepRegularity()]), named.loc[["sri"]])
    everything = set(reported("auto").index.get_level_values("feature"))
    assert {"sri", "main_tst_min"} <= everything
    assert not {"n_nights", "sleep_onset_sin"} & everything


def test_recordings_are_labelled_whole_before_they_are_cut(simulated):
    X = simulated[["activity"]]
    features = st.SleepFeatures(["sri"], labeller=st.RestSleepLabeller())
    labels = features.prepare(X)[["sleep_wake"]]
    pd.testing.assert_frame_equal(
        st.feature_reliability(X, features, days=[2]),
        st.feature_reliability(labels, "sri", days=[2]),
    )


def test_mistakes():
    X = sleepers(3, n_days=5)
    with pytest.raises(st.DataError, match="No recording holds two stretches of 3 days"):
        st.feature_reliability(X)
    with pytest.raises(st.ParameterError, match="days"):
        st.feature_reliability(X, days=[1.5])
    with pytest.raises(st.ParameterError, match="There are no features 'srii'"):
        st.feature_reliability(X, ["srii"])


def test_a_stretch_with_little_wear_does_not_count_as_days_of_wear():
    def without_last_days(labels):
        stages = labels.to_series().to_numpy(dtype=object)
        stages[7 * 288 :] = "?"
        return st.Hypnogram(stages, epoch_s=300, start=labels.start)

    X = sleepers(4, n_days=9)
    pd.testing.assert_frame_equal(
        st.feature_reliability(X.map(without_last_days), "sleep_onset_h", days=3),
        st.feature_reliability(
            X.map(lambda each: each.crop(0, 6 * 86400)), "sleep_onset_h", days=3
        ),
    )
