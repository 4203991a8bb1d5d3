"""What release 0.2 pickled opens, and gives what it gave then."""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import sleeptransform as st
from tests.factories import frame

pytestmark = [
    pytest.mark.filterwarnings("ignore"),
    pytest.mark.skipif(
        int(pd.__version__.split(".")[0]) < 3,
        reason="pandas and scikit-learn do not read what their later versions pickled",
    ),
]
STORED = pickle.loads(
    gzip.decompress((Path(__file__).parent / "release_0_2.pickle.gz").read_bytes())
)


@pytest.mark.parametrize("name", STORED["estimators"])
def test_fitted_estimators_give_what_they_gave(name):
    _, fitted, columns, then = STORED["estimators"][name]
    estimator = pickle.loads(fitted)
    assert repr(clone(estimator)) == repr(estimator)
    now = estimator.transform(frame(**STORED["X"])[columns])
    if hasattr(estimator, "output_columns"):
        assert now[list(then)].to_dict("list") == then
    else:
        assert now.columns.tolist() == list(then)
        np.testing.assert_allclose(now.T, list(then.values()), rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("name", STORED["estimators"])
def test_unfitted_estimators_can_be_fitted_and_lose_no_column(name):
    unfitted, _, columns, then = STORED["estimators"][name]
    X = frame(**STORED["X"])
    estimator = pickle.loads(unfitted).fit(X[columns], X["sleep_wake"])
    assert set(then) <= set(estimator.get_feature_names_out())


def test_an_outcome_model_predicts_what_it_predicted():
    content, columns, predicted = STORED["models"]["default"]
    table = pd.DataFrame(STORED["models"]["table"])
    np.testing.assert_allclose(pickle.loads(content).predict(table[columns]), predicted, rtol=1e-9)


@pytest.mark.parametrize("outcome", ["mmse", "group"])
def test_an_evaluation_opens_and_prints(outcome):
    evaluation = pickle.loads(STORED["models"][f"evaluation of {outcome}"])
    assert len(evaluation.predictions) == 24
    assert "OutcomeEvaluation" in repr(evaluation)


@pytest.mark.parametrize("name", STORED["functions"])
def test_functions_in_a_pipeline_are_found(name):
    assert pickle.loads(STORED["functions"][name]).func is getattr(st, name)


def test_a_cohort_frame_keeps_its_problems():
    (problem,) = pickle.loads(STORED["attrs"])["problems"]
    assert (problem.record[-5:], problem.failed) == ("a.csv", True)
