"""No person is on both sides of a fold, in testing or in tuning."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.linear_model import LassoCV, Ridge
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    GroupShuffleSplit,
    KFold,
    LeaveOneGroupOut,
    PredefinedSplit,
    cross_validate,
)

import sleeptransform as st

FEATURES = [f"f{k}" for k in range(40)]


@pytest.fixture(scope="module")
def days():
    """Pure noise: 40 people with 7 nearly equal days each, one day after the other."""
    rng = np.random.default_rng(0)
    values = np.tile(rng.normal(size=(40, 40)), (7, 1)) + 0.3 * rng.normal(size=(280, 40))
    y = np.tile(rng.normal(size=40), 7)
    return pd.DataFrame(values, columns=FEATURES).assign(who=np.tile(range(40), 7), y=y)


@pytest.fixture(scope="module")
def few(days):
    return days[days["who"] < 12].iloc[:36][["f0", "f1", "who", "y"]]


@pytest.mark.parametrize("way", ["column", "index", "fit", "windows", "their features"])
def test_a_bare_fit_tunes_on_people(days, way):
    X, named, given = days, {"groups": "who"}, {}
    if way == "index":
        X = days.set_index("who")
    elif way == "fit":
        named, given = {}, {"groups": days["who"].to_numpy()}
    elif way == "windows":
        X, named = days.rename(columns={"who": "recording"}).assign(window_start=0), {}
    elif way == "their features":
        X, named = days.assign(window=days.index // 40).set_index(["who", "window"]), {}
    model = st.make_outcome_model(FEATURES, **named).fit(X, X["y"], **given)
    assert model[-1].alpha_ >= 1000
    assert model[-1].cv == 5
    assert model.predict(days[FEATURES]).std() < 0.2


def test_row_order_does_not_change_the_tuning(days):
    model = st.make_outcome_model(FEATURES[:5], groups="who", estimator=LassoCV())
    X = days.assign(y=days["y"] + days["f0"])
    first, second = (clone(model).fit(rows, rows["y"]) for rows in (X, X.sort_values("f1")))
    assert first[-1].alpha_ == pytest.approx(second[-1].alpha_)


def test_people_who_are_not_named_get_a_warning_and_folds_of_rows(days):
    with pytest.warns(st.DataWarning, match="Pass groups='subject'"):
        model = st.make_outcome_model(FEATURES).fit(days.assign(subject=days["who"]), days["y"])
    assert model[-1].alpha_ < 100


def test_groups_that_split_a_person_get_a_warning(few):
    X = few.assign(subject=few["who"] // 2)
    with pytest.warns(st.DataWarning, match="same subject are taken for different people"):
        st.evaluate_outcome(st.make_outcome_model(["f0"]), X, "y", groups="who", cv=2, n_repeats=0)


def test_metadata_routing_hands_the_people_to_the_model(days):
    with sklearn.config_context(enable_metadata_routing=True):
        result = cross_validate(
            st.make_outcome_model(FEATURES),
            days,
            days["y"],
            cv=GroupKFold(2),
            params={"groups": days["who"]},
            return_estimator=True,
        )
    train, _ = next(GroupKFold(2).split(days, groups=days["who"]))
    rows = days.iloc[train]
    told, untold = (
        st.make_outcome_model(FEATURES, groups=groups).fit(rows, rows["y"])[-1].alpha_
        for groups in ("who", None)
    )
    assert result["estimator"][0][-1].alpha_ == told != untold


@pytest.mark.filterwarnings("ignore:No column is named")
def test_the_people_are_found_in_the_model_or_the_index_and_are_no_feature(few):
    by_column = st.evaluate_outcome(st.make_outcome_model(), few, "y", groups="who", cv=2)
    by_model = st.evaluate_outcome(st.make_outcome_model(groups="who"), few, "y", cv=2)
    by_index = st.evaluate_outcome(
        st.make_outcome_model(), few.set_index("who"), "y", groups="who", cv=2
    )
    for other in (by_model, by_index):
        pd.testing.assert_frame_equal(other.importances_by_column, by_column.importances_by_column)


@pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
def test_windows_keep_a_person_whole_and_their_ids_out(simulated):
    days = st.split_recordings(simulated[["sleep_wake", "subject", "mmse"]], by="day")
    result = st.evaluate_outcome(st.make_outcome_model(st.SleepTiming()), days, "mmse", cv=2)
    assert (result.details.groupby(days["subject"])["fold"].nunique() == 1).all()
    assert result.importances_by_extractor.index.tolist() == ["SleepTiming"]

    table = days.reset_index("window")[["recording", "window", "window_start", "date", "mmse"]]
    table = table.assign(x=np.arange(len(table)))
    for model in (st.make_outcome_model(), Ridge()):
        result = st.evaluate_outcome(model, table, "mmse", cv=2)
        assert result.importances.index.tolist() == ["x"]


@pytest.mark.parametrize(("cv", "n_folds"), [(GroupKFold(3), 3), (LeaveOneGroupOut(), 12)])
def test_a_splitter_gets_the_people(few, cv, n_folds):
    result = st.evaluate_outcome(Ridge(), few, "y", groups="who", cv=cv, n_repeats=0)
    assert result.details["fold"].nunique() == n_folds
    assert (result.details.groupby("person")["fold"].nunique() == 1).all()


@pytest.mark.filterwarnings("ignore:Left out")
@pytest.mark.parametrize("as_list", [False, True])
def test_given_splits_count_the_rows_without_an_outcome_too(few, as_list):
    site = few["who"] % 3
    cv = list(PredefinedSplit(site).split()) if as_list else PredefinedSplit(site)
    X = few.assign(y=few["y"].mask(few["who"] == 0))
    result = st.evaluate_outcome(Ridge(), X, "y", groups="who", cv=cv, n_repeats=0)
    assert result.details["fold"].tolist() == (site[few["who"] > 0] + 1).tolist()


@pytest.mark.filterwarnings("ignore:The groups parameter")
@pytest.mark.parametrize(
    ("cv", "message"),
    [
        (KFold(3), "one person in both training and test"),
        (GroupShuffleSplit(3), "each row exactly once"),
        ([([0], [99])], "positions among the 36 rows"),
        ("loo", "a splitter"),
        (1, "a splitter"),
    ],
)
def test_unusable_folds_are_refused(few, cv, message):
    with pytest.raises(st.ParameterError, match=message):
        st.evaluate_outcome(Ridge(), few, "y", groups="who", cv=cv)


def test_one_person_a_fold_still_gives_an_auc(few):
    X = few.assign(y=few["who"] % 2 == 0, f0=few["who"] % 2 + 0.1 * few["f0"])
    with pytest.warns(st.DataWarning, match="compares rows of different folds"):
        result = st.evaluate_outcome(
            st.make_outcome_model(["f0"]), X, "y", groups="who", cv=LeaveOneGroupOut(), n_repeats=0
        )
    assert result.scores.loc["roc_auc", "score"] > 0.9


@pytest.mark.parametrize("by_name", [True, False])
def test_a_model_inside_a_search_tunes_its_penalty_on_people(days, by_name):
    model = st.make_outcome_model(FEATURES)
    search = GridSearchCV(model, {"model__alphas": [None]}, cv=2)
    groups = "who" if by_name else days["who"].to_numpy()
    result = st.evaluate_outcome(search, days, "y", groups=groups, cv=2, n_repeats=0)
    alone = st.evaluate_outcome(model, days, "y", groups=groups, cv=2, n_repeats=0)
    np.testing.assert_allclose(result.predictions, alone.predictions)
    assert result.model.best_estimator_[-1].alpha_ == alone.model[-1].alpha_
    assert len(result.predict(days[FEATURES].head(3))) == 3


def test_a_transformer_does_not_take_the_people_for_a_feature(days):
    model = st.make_outcome_model(PCA(2), groups="who").fit(days.drop(columns="y"), days["y"])
    assert model["table"].extractor_.feature_names_in_.tolist() == FEATURES
    np.testing.assert_allclose(model.predict(days[FEATURES]), model.predict(days.drop(columns="y")))
