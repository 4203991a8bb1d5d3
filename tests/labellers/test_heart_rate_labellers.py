import numpy as np
import pandas as pd
import pytest
from sklearn import config_context
from sklearn.model_selection import GridSearchCV, GroupKFold, LeaveOneOut, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.svm import LinearSVC

import sleeptransform as st
from tests.factories import labels
from tests.shared_data import mmash, sleep_accel

WINDOW_ONLY = {"naps": False, "awakenings": False}
DAY = "W:120 S:60 W:480 S:200 W:25 S:195 W:360"  # From noon: a nap, and a night with an awakening.


def heart_rate(bouts, start="2025-03-10 12:00"):
    stages = np.array(labels(bouts))
    level = np.select([stages == "S", stages == "W"], [55, 80], np.nan)
    noise = np.random.default_rng(0).normal(0, np.where(stages == "S", 1, 4))
    return st.Signal(level + noise, step_s=60, start=start)


def predict(signal, **options):
    return st.HeartRateSleepLabeller(**options).predict([signal])[0].stages


def test_finds_a_planted_nap_and_awakening():
    periods = st.HeartRateSleepLabeller().explain(heart_rate(DAY)).periods
    assert periods.label.tolist() == ["sleep", "nap", "awakening"]
    np.testing.assert_allclose(
        periods.to_frame().iloc[:, :2] / 60, [[660, 420], [120, 60], [860, 25]], atol=10
    )
    assert predict(heart_rate(DAY))[[150, 870, 900]].tolist() == ["S", "W", "S"]
    assert predict(heart_rate(DAY), **WINDOW_ONLY)[[150, 870, 900]].tolist() == ["W", "S", "S"]


def test_long_wake_inside_the_window_is_wake_unless_a_limit_is_set():
    rate = heart_rate("W:600 S:200 W:90 S:280 W:270")
    assert np.mean(predict(rate)[800:890] == "W") > 0.8
    assert (
        np.mean(predict(rate, awakening_quantile=0.01, max_awakening_min=60)[800:890] == "W") == 0
    )


def test_impossible_values_and_long_gaps_are_unscored():
    values = heart_rate(DAY).values.copy()
    values[300:330], values[400:430], values[700:710], values[950:1000] = 3, 251, np.nan, np.nan
    stages = predict(heart_rate(DAY).with_values(values))
    assert stages[[315, 415, 705, 975, 1030]].tolist() == ["?", "?", "S", "?", "S"]


def test_a_lost_night_does_not_turn_the_day_into_sleep():
    day = "W:660 S:500 W:280"
    stages = predict(heart_rate(f"{day} W:600 ?:600 W:240 {day} {day}"), merge_gap_min=None)
    assert "S" not in stages[1440:2880]
    assert np.sum(stages == "S") == pytest.approx(1500, abs=40)


def test_sleep_across_the_day_boundary_stays_whole():
    stages = predict(heart_rate("W:660 S:490 W:290 " * 3, start="2025-03-10 00:00"), **WINDOW_ONLY)
    assert (stages.reshape(3, -1)[:, 670:1140] == "S").all()


@pytest.mark.parametrize("options", [{}, WINDOW_ONLY])
def test_cv_picks_what_grid_search_picks(options, simulated):
    X = simulated.iloc[:7]
    grid = {"quantile": [0.2, 0.35, 0.5], "min_block_min": [60, 20], "merge_gap_min": [30, None]}
    search = GridSearchCV(st.HeartRateSleepLabeller(**options), grid, cv=3).fit(X, X["sleep_wake"])
    ours = st.HeartRateSleepLabellerCV(**grid, **options, cv=3).fit(X, X["sleep_wake"])
    np.testing.assert_allclose(
        ours.cv_results_["mean_test_score"], search.cv_results_["mean_test_score"]
    )
    assert ours.best_params_ == search.best_params_
    assert ours.predict(X).equals(search.predict(X))


@pytest.mark.parametrize("selection", ["best", "neighbourhood"])
def test_held_out_scores_equal_leaving_each_one_out(selection, simulated):
    X = simulated.iloc[:4]
    tuner = st.HeartRateSleepLabellerCV(
        [0.25, 0.3, 0.35, 0.4, 0.5], [10, 40], [30, 240], selection=selection
    )
    scores = cross_val_score(tuner, X, X["sleep_wake"], cv=LeaveOneOut())
    np.testing.assert_allclose(tuner.fit(X, X["sleep_wake"]).held_out_scores_, scores)


def test_a_neighbourhood_beats_a_lone_peak():
    quantiles, scores = (
        [0.1, 0.5, 0.2, 0.6, 0.3, 0.7, 0.4],
        np.array([0, 0.7, 0.9, 0.8, 0, 0.6, 0.1]),
    )
    chosen = [
        st.HeartRateSleepLabellerCV(quantiles, [30], [60], selection=s)._choose(scores)
        for s in ("best", "neighbourhood")
    ]
    assert [quantiles[at] for at in chosen] == [0.2, 0.6]


def test_learned_labeller_on_other_people_and_other_scales(simulated):
    train, test = simulated.iloc[:4], simulated.iloc[4:6]
    model = st.LearnedSleepLabeller(column=["heart_rate", "activity"]).fit(
        train, train["sleep_wake"]
    )
    assert model.score(test, test["sleep_wake"]) > 0.9
    assert model.roc_auc(test, test["sleep_wake"]) > 0.98
    rescaled = test.assign(
        activity=[each.with_values(4 * each.values) for each in test["activity"]]
    )
    pd.testing.assert_series_equal(model.predict_proba(rescaled), model.predict_proba(test))
    assert set(model.predict(test).iloc[0].stages[np.isnan(test["heart_rate"].iloc[0].values)]) <= {
        "?"
    }


def test_learned_labeller_takes_a_classifier_without_probabilities(simulated):
    model = st.LearnedSleepLabeller(LinearSVC()).fit(
        simulated.iloc[:1], simulated["sleep_wake"].iloc[:1]
    )
    assert not hasattr(model, "predict_proba")
    assert model.score(simulated.iloc[2:3], simulated["sleep_wake"].iloc[2:3]) > 0.8


def test_kappa_on_mmash(shared):
    X = mmash(shared)
    assert st.HeartRateSleepLabeller(**WINDOW_ONLY).score(X, X["truth"]) >= 0.83
    held_out = cross_val_score(st.LearnedSleepLabeller(), X, X["truth"], cv=LeaveOneOut())
    assert held_out.mean() >= 0.87


def test_held_out_kappa_on_sleep_accel_passes_the_published_one(shared):
    X = sleep_accel(shared)
    assert (
        st.HeartRateSleepLabellerCV(**WINDOW_ONLY).fit(X, X["truth"]).held_out_scores_.mean() > 0.67
    )


def test_a_watch_charged_every_night_gives_no_labels():
    with pytest.warns(st.DataWarning, match="missing for most of every night"):
        assert set(predict(heart_rate("W:660 ?:480 W:300 " * 3))) == {"?"}


@pytest.fixture(scope="module")
def visits(simulated):
    X = simulated.iloc[:6]
    return X, X["sleep_wake"], np.repeat(["c", "a", "b"], 2)


def small_tuner(**options):
    return st.HeartRateSleepLabellerCV([0.25, 0.3, 0.35, 0.4, 0.5], [10, 40], [30], **options)


def test_groups_keep_a_persons_recordings_together(visits):
    X, y, groups = visits
    tuner = small_tuner(cv=GroupKFold(2)).fit(X, y, groups=groups)
    folds = [tuner.scores_.iloc[test].mean() for _, test in GroupKFold(2).split(X, y, groups)]
    np.testing.assert_allclose(tuner.cv_results_["mean_test_score"], np.mean(folds, axis=0))
    for person in "abc":
        best = tuner.scores_[groups != person].mean().idxmax()
        own = tuner.scores_.loc[groups == person, best]
        np.testing.assert_allclose(tuner.held_out_scores_[groups == person], own)
    with pytest.raises(st.ParameterError, match="each of the 6 recordings"):
        tuner.fit(X, y, groups=groups[:2])


def test_groups_are_routed_through_a_pipeline(visits):
    X, y, groups = visits
    with config_context(enable_metadata_routing=True):
        routed = make_pipeline(small_tuner(cv=GroupKFold(3))).fit(X, y, groups=groups)[-1]
    assert routed.held_out_scores_.equals(small_tuner().fit(X, y, groups).held_out_scores_)


def test_skops_saves_a_fitted_tuner(visits):
    io = pytest.importorskip("skops.io")
    X, y, groups = visits
    tuner = small_tuner().fit(X, y, groups)
    saved = io.dumps(tuner)
    opened = io.loads(saved, trusted=io.get_untrusted_types(data=saved))
    pd.testing.assert_frame_equal(opened.scores_, tuner.scores_)
    assert opened.predict(X.iloc[:1]).equals(tuner.predict(X.iloc[:1]))
