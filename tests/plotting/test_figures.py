import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from sklearn.model_selection import GridSearchCV

import sleeptransform as st
from sleeptransform import plotting
from tests.factories import night

VISITS = {"subject": "subject", "visit": "visit", "before": "baseline", "after": "followup"}
SENSITIVITY = pd.DataFrame(
    [
        ["labeller", "oakley", "sri", "6m", 20, 1.0, -1, 3],
        ["labeller", "oakley", "sri", "12m", 18, 4.0, 1, 7],
        ["labeller", "angle", "sri", None, np.nan, np.nan, np.nan, np.nan],
        ["planned", "", "sri", "12m", 19, 5.0, 2, 8],
    ],
    columns=["setting", "value", "feature", "visit", "n", "estimate", "ci_low", "ci_high"],
)


@pytest.fixture(scope="module")
def arguments(simulated):
    X = st.CycleDetector().transform(simulated)
    one, table = X.iloc[0], st.extract_features(X, features=["macro", "timing"])
    grid = {"quantile": [0.3, 0.4], "merge_gap_min": [None, 60]}
    model = st.make_outcome_model(["tst_min", "sleep_onset_h"], groups="subject")
    return {
        "plot_hypnogram": (one["hypnogram"], one["cycles"]),
        "plot_filter_cascade": (st.make_simplifier(), one["hypnogram"]),
        "plot_share_changed": (st.share_changed(st.make_smoother(), X),),
        "plot_cycle_lengths": (X,),
        "plot_transitions": (X,),
        "plot_spo2_response": (one["spo2"], one["events"]),
        "plot_actogram": (one["activity"], one["sleep_wake"]),
        "plot_heart_rate": (one["heart_rate"],),
        "plot_rhythm": (one["activity"],),
        "plot_distribution": (table, "sleep_onset_h"),
        "plot_paired": (table, "sleep_onset_h"),
        "plot_course": (table, "sleep_onset_h"),
        "plot_effects": (st.compare_visits(table, **VISITS),),
        "plot_predictions": (st.evaluate_outcome(model, table, "mmse"),),
        "plot_importances": (st.evaluate_outcome(model, table, "mmse"),),
        "plot_calibration": (st.evaluate_outcome(model, table, "visit", n_repeats=0),),
        "plot_reliability": (st.feature_reliability(X, ["sri"], days=[2, 3]),),
        "plot_sensitivity": (SENSITIVITY, "sri"),
        "plot_search": (
            GridSearchCV(st.HeartRateSleepLabeller(), grid, cv=2).fit(X[:2], X["sleep_wake"][:2]),
            *grid,
        ),
    }


@pytest.mark.parametrize("name", plotting.__all__)
def test_draws_on_the_given_axes_or_on_new_ones(name, arguments):
    course = {"subject": "subject", "visit": "visit", "visits": ["baseline", "followup"]}
    options = {"plot_paired": VISITS, "plot_course": course}.get(name, {})
    plot = getattr(plotting, name)
    ax = Figure().add_subplot()
    assert plot(*arguments[name], **options, ax=ax) is ax
    ax.figure.canvas.draw()
    assert ax.has_data()
    assert ax.get_xlabel()
    assert not pyplot.get_fignums()
    pyplot.close(plot(*arguments[name], **options).figure)


def test_hypnogram_is_in_clinical_order():
    ax = plotting.plot_hypnogram(night("W N1 N2 N4 R"), ax=Figure().add_subplot())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["W", "R", "N1", "N2", "N3"]
    assert ax.yaxis_inverted()
    assert ax.patches[0].get_data().values.tolist() == [0, 2, 3, 4, 1]


def test_actogram_shows_sleep_and_gaps_twice():
    labels = night("W:24 S:6 W:6 ?:3 W:9", epoch_s=3600, start="2025-01-01")
    ax = plotting.plot_actogram(None, labels, ax=Figure().add_subplot())
    spans = [
        np.sort(path.vertices[:, 0])[[0, -1]].tolist()
        for each in ax.collections
        for path in each.get_paths()
    ]
    assert spans == [[36, 39], [24, 30], [12, 15], [0, 6]]


def test_sensitivity_shows_the_last_visit_under_the_planned_estimate():
    ax = plotting.plot_sensitivity(SENSITIVITY, "sri", ax=Figure().add_subplot())
    assert [label.get_text() for label in ax.get_yticklabels()] == [
        "Planned (n = 19)",
        "labeller = oakley (n = 18)",
        "labeller = angle",
    ]
    assert [line.get_xdata()[0] for line in ax.lines[1:]] == [5, 4]
    assert [text.get_text() for text in ax.texts] == ["no estimate"]
    with pytest.raises(st.DataError, match=r"No row has visit '3m'. Choose from 6m, 12m"):
        plotting.plot_sensitivity(SENSITIVITY, "sri", visit="3m")


def test_true_probabilities_lie_near_the_diagonal_and_a_number_has_none():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"x": rng.normal(size=2000)})
    ill = rng.random(2000) < 1 / (1 + np.exp(-2 * X["x"]))
    model = st.make_outcome_model(["x"], scaling="standard")
    quick = {"groups": X.index, "cv": 2, "n_repeats": 0}
    result = st.evaluate_outcome(model, X, ill, **quick)
    x, y = plotting.plot_calibration(result, ax=Figure().add_subplot()).lines[1].get_data()
    assert len(x) == 10
    np.testing.assert_allclose(x, y, atol=0.08)
    number = st.evaluate_outcome(model, X, 1 * ill, **quick)
    with pytest.raises(st.DataError, match="classify=True"):
        plotting.plot_calibration(number)
    with pytest.raises(st.DataError, match="n_repeats=3"):
        plotting.plot_importances(number)
