import numpy as np
import pandas as pd
import pytest
from sklearn import metrics
from sklearn.model_selection import GridSearchCV, RandomizedSearchCV

import sleeptransform as st
from tests.factories import frame, night
from tests.shared_data import dreem_against_majority


def test_equals_scikit_learn_on_the_epochs_that_both_scored():
    true, guess = np.random.default_rng(0).choice(["W", "N1", "N2", "R", "?"], (2, 500))
    ours = st.agreement(true, guess)
    true, guess = (each[(true != "?") & (guess != "?")] for each in (true, guess))
    binary = true != "W", guess != "W"
    theirs = {
        "kappa": metrics.cohen_kappa_score(true, guess),
        "accuracy": metrics.accuracy_score(true, guess),
        "macro_f1": metrics.f1_score(true, guess, average="macro"),
        "precision": metrics.precision_score(*binary),
        "recall": metrics.recall_score(*binary),
        "f1": metrics.f1_score(*binary),
        "specificity": metrics.recall_score(*binary, pos_label=False),
        "mse": np.mean(binary[0] != binary[1]),
    }
    assert ours[list(theirs)].to_dict() == pytest.approx(theirs)


def test_aligned_by_clock_and_epoch_and_reduced_to_sleep_and_wake():
    truth = night("W:20 N2:30 R:10 W:20", start="2025-03-10 23:00")
    result = st.agreement(truth, night("W:72 S:15 W:100", epoch_s=60, start="2025-03-10 22:00"))
    names = ["onset_error_min", "offset_error_min", "tst_error_min", "compared_min", "precision"]
    assert result[names].tolist() == [2, -3, -5, 40, 1]


def test_truth_is_matched_by_id():
    truth = pd.Series({"a": night("W S"), "b": night("S W")})
    assert st.agreement(truth, truth[::-1])["kappa"].to_dict() == {"b": 1, "a": 1}
    with pytest.raises(st.DataError, match="other ids"):
        st.agreement(truth, truth.set_axis(["a", "c"]))


def test_no_common_time_is_an_error_not_a_winner():
    scorer = st.make_agreement_scorer()
    with (
        pytest.warns(st.DataWarning),
        pytest.raises(st.DataError, match="No recording has a kappa"),
    ):
        scorer(
            st.Four2Three(),
            [night("W N2", start="2025-01-01")],
            [night("W N2", start="2025-02-01")],
        )


@pytest.mark.parametrize("metric", ["kappa", "mse", "tst_error_min"])
@pytest.mark.parametrize("output", [None, "smooth"])
def test_searches_find_the_filter_that_undoes_the_noise(metric, output):
    X, y = (
        frame(hypnogram=[night("W:9 N2:9 W N2:9 R:9")] * 4),
        pd.Series([night("W:9 N2:19 R:9")] * 4),
    )
    chain = st.make_smoother(output=output)[:-4]
    grid = {"get_one_point": ["passthrough", chain[-1]], "replace_movement": ["passthrough"]}
    for search in (GridSearchCV(chain, grid), RandomizedSearchCV(chain, grid, n_iter=2)):
        search.set_params(scoring=st.make_agreement_scorer(metric), cv=2, error_score="raise").fit(
            X, y
        )
        assert search.best_params_["get_one_point"] != "passthrough"
        assert search.best_score_ == (metric == "kappa")


def test_cycles_match_one_to_one():
    marked, found = (
        st.Events([0, 6000, 12000], 5000, "cycle"),
        st.Events([-300, 300, 6800, 9000], 100, "cycle"),
    )
    assert st.cycle_agreement(marked, found).tolist() == [4 / 7, 0.5, 2 / 3, 1]
    scorer = st.make_agreement_scorer("cycle_f1")
    assert scorer(st.CycleDetector(), [night("N2:180 R:20 " * 3)], [marked]) == 1


def test_smoothing_does_not_raise_kappa_on_dreem(shared):
    X, y = dreem_against_majority(shared)
    grid = {"smoother": ["passthrough", st.make_smoother()]}
    search = GridSearchCV(
        st.make_smoother().set_params(steps=[("smoother", None)]),
        grid,
        scoring=st.make_agreement_scorer(),
    )
    scores = search.fit(X, y).cv_results_["mean_test_score"]
    assert scores.tolist() == pytest.approx([0.804, 0.764], abs=0.001)


def test_finding_no_sleep_does_not_win_on_onset_error():
    scorer, truth = st.make_agreement_scorer("onset_error_min"), [night("W:4 S:4")] * 2
    assert scorer(st.Four2Three(), [truth[0], night("W:8")], truth) == -2
