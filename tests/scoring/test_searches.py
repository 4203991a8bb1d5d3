"""Whatever wraps a labeller, its labels are what is scored, and never the truth that X holds."""

import numpy as np
import pandas as pd
import pytest
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer

import sleeptransform as st
from tests.factories import night

SCORER = st.make_agreement_scorer()


@pytest.fixture(scope="module")
def X():
    noise = np.random.default_rng(0).exponential(110, (4, 300))
    counts = [st.Signal(each, step_s=60) for each in noise]
    return pd.DataFrame({"activity": counts, "hypnogram": [night("W:200 N2:400")] * 4})


def search(estimator):
    return GridSearchCV(estimator, {}, scoring=SCORER, cv=2, error_score="raise")


@pytest.mark.parametrize(
    "wrap",
    [
        search,
        lambda step: search(search(step)),
        lambda step: search(make_pipeline(st.MaskNonWear(), step, "passthrough")),
        lambda step: make_pipeline(st.Four2Three(), search(make_pipeline(step))),
        lambda step: FrozenEstimator(step),
        lambda step: FunctionTransformer(step.transform),
        lambda step: make_pipeline(st.MaskNonWear(), FunctionTransformer(step.transform)),
        lambda step: make_pipeline(st.Four2Three(), FunctionTransformer(step.transform)),
    ],
)
def test_a_wrapped_labeller_scores_as_it_does_alone(wrap, X):
    X = pd.concat([X, X], ignore_index=True)
    labeller, y = st.ActivitySleepLabeller(), X["hypnogram"]
    scores = cross_val_score(wrap(labeller), X, y, scoring=SCORER, cv=2, error_score="raise")
    assert scores == pytest.approx([labeller.score(X, y)] * 2)
    assert abs(scores[0]) < 0.2


@pytest.mark.parametrize("column", ["hypnogram", "sleep_wake"])
@pytest.mark.parametrize("before", [[], [("mask", st.MaskNonWear())]])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_passthrough_does_not_win(column, before, X):
    X = X.rename(columns={"hypnogram": column})
    chain = Pipeline([*before, ("label", "passthrough")])
    with pytest.raises(st.DataError, match="scored against itself"):
        SCORER(chain.fit(X), X, X[column])
    grid = {"label": ["passthrough", st.ActivitySleepLabeller()]}
    assert GridSearchCV(chain, grid, scoring=SCORER, cv=2).fit(X, X[column]).best_index_ == 1


def test_passthrough_scores_other_labels_that_are_named(X):
    X, chain = st.ActivitySleepLabeller().transform(X), make_pipeline("passthrough")
    score = st.make_agreement_scorer(column="sleep_wake")(chain, X, X["hypnogram"])
    assert score == st.ActivitySleepLabeller().score(X, X["hypnogram"])


def test_a_labeller_that_keeps_the_truth_is_named(X):
    X = X.rename(columns={"hypnogram": "sleep_wake"})
    with pytest.warns(st.DataWarning, match="made from the truth"):
        st.AutoSleepLabeller().score(X, X["sleep_wake"])
    with st.collect_problems() as problems:
        st.AutoSleepLabeller(st.ActivitySleepLabeller()).score(X, X["sleep_wake"])
    assert not problems
