"""A model must not predict from input that it could not measure, or that differs from training."""

import io

import numpy as np
import pandas as pd
import pytest
from sklearn.dummy import DummyRegressor
from sklearn.model_selection import LeaveOneOut, cross_val_predict
from sklearn.pipeline import make_pipeline

import sleeptransform as st
from tests.factories import frame, night

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
NIGHTS = frame(["a", "b"], hypnogram=[night("W:10 N2:60 R:40"), night("N2:90 W:5")], age=[70, 80])
PULSE = st.Signal(np.full(3000, 60.0), step_s=60, start="2025-03-10")


def problems_of(action, kind):
    with st.collect_problems() as problems:
        action()
    return [problem for problem in problems if problem.kind == kind]


@pytest.mark.parametrize(
    ("X", "cure"),
    [
        (pd.read_csv(io.StringIO(NIGHTS.to_csv())), r"holds text such as 'Hypnogram\(.*to_pickle"),
        (NIGHTS.rename(columns={"hypnogram": "stages"}), "recordings in stages are not read"),
        (pd.DataFrame({"subject": 1, "activity": [0, 5, 9]}), r"from_long\(table"),
        (["night1.edf", "night2.edf"], r"read_cohort\(paths\)"),
        ([PULSE, PULSE], r"pd.DataFrame\({'activity': signals}\)"),
        (np.ones((2, 960), int), r"Hypnogram\(stages, coding="),
        (frame(hypnogram=[None]), "no recording under any of these names"),
    ],
    ids=["csv", "renamed", "long", "paths", "signals", "numbers", "empty"],
)
def test_input_that_gives_nothing_is_refused_with_the_call_that_works(X, cure):
    fitted = st.SleepFeatures().fit(NIGHTS)
    for call in (fitted.transform, st.SleepFeatures().fit_transform, st.extract_features):
        with pytest.raises(st.DataError, match=cure):
            call(X)


def test_recordings_that_became_text_are_refused_though_others_are_left():
    X = NIGHTS.assign(heart_rate=[PULSE, PULSE])
    with pytest.raises(st.DataError, match="'heart_rate' holds text"):
        st.SleepFeatures().fit(X).transform(X.assign(heart_rate=str(PULSE)))


def test_a_held_out_row_that_gives_nothing_does_not_stop_a_cross_validation():
    X = pd.concat([NIGHTS, frame(["c"], hypnogram=[None], age=[90])])
    model = make_pipeline(st.SleepFeatures(["macro"]), DummyRegressor())
    with pytest.warns(st.DataWarning, match="No row gives any feature"):
        assert cross_val_predict(model, X, X["age"], cv=LeaveOneOut()).tolist() == [85, 80, 75]
    with pytest.raises(st.DataError, match="No row gives any feature"):
        model.fit(X, X["age"]).predict(X.loc[["c"]])


def test_signals_under_a_synonym_are_pointed_out():
    cure = "X.rename(columns={'hr': 'heart_rate'})"
    for call in (st.SleepFeatures().fit, st.extract_features):
        (problem,) = problems_of(lambda: call(NIGHTS.assign(hr=PULSE)), "misnamed_signal")  # noqa: B023
        assert cure in problem.reason
        with pytest.raises(st.DataError, match="only a column named 'activity' is read"):
            call(frame(counts=[PULSE]))
    assert not problems_of(lambda: st.extract_features(NIGHTS.assign(hr=72)), "misnamed_signal")


@pytest.fixture(scope="module")
def worn(simulated):
    return simulated[["activity", "heart_rate"]].iloc[:2]


def test_a_fitted_table_notices_labels_from_another_source(worn, simulated):
    features, kind = st.SleepFeatures(["sri"]).fit(worn), "other_sleep_wake_than_in_fit"
    assert features.origins_ == {"sleep_wake": ["cole_kripke"]}
    assert not problems_of(lambda: features.transform(worn), kind)
    for X, source in ((worn[["heart_rate"]], "heart_rate"), (simulated.iloc[:2], "file")):
        problems = problems_of(lambda: features.transform(X), kind)  # noqa: B023
        assert [problem.record for problem in problems] == worn.index.tolist()
        assert f"come from {source}, but the training rows had cole_kripke" in problems[0].reason


def test_a_fitted_table_notices_another_unit_or_epoch(worn):
    features, kind = st.SleepFeatures(["cosinor"]).fit(worn), "other_activity_than_in_fit"
    counts = worn["activity"].iloc[0]
    for other in (counts.with_unit("actiwatch_counts"), counts.resample(120, "sum")):
        X = worn.assign(activity=[counts, other])
        (problem,) = problems_of(lambda: features.transform(X), kind)  # noqa: B023
        assert problem.record == worn.index[1]
        assert "mesor" in problem.reason
        assert "acrophase_h" not in problem.reason


def test_a_fitted_table_notices_a_column_that_is_gone(worn):
    features = st.SleepFeatures(["cosinor"]).fit(worn)
    X = worn.rename(columns={"activity": "wrist"})
    (problem,) = problems_of(lambda: features.transform(X), "column_absent_since_fit")
    assert "'activity'" in problem.reason


def test_heart_rates_of_zero_in_a_signal_made_by_hand_are_pointed_out():
    rates = 60 + 10 * np.cos(np.arange(48) * np.pi / 12)
    rates[[14, 38]] = 0
    X = pd.DataFrame({"heart_rate": [st.Signal(rates, step_s=3600, start="2025-03-10")]})
    with pytest.warns(st.DataWarning, match="2 heart rates lie outside 20 to 250 bpm"):
        st.SleepFeatures(["cosinor"]).fit_transform(X)
