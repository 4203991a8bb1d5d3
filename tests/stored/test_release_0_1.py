"""What an earlier release pickled opens, and gives what it gave then."""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import sleeptransform as st
from tests.factories import frame

pytestmark = pytest.mark.filterwarnings("ignore")
STORED = pickle.loads(
    gzip.decompress((Path(__file__).parent / "release_0_1.pickle.gz").read_bytes())
)


def test_a_signal_of_version_1_has_an_unknown_unit():
    signal = STORED["X"]["activity"][0]
    assert (signal.unit, signal.step_s, signal.n_samples) == (None, 60, 6 * 1440)
    assert pickle.loads(pickle.dumps(signal.with_unit("g"))).unit == "g"


@pytest.mark.skipif(
    int(pd.__version__.split(".")[0]) < 3,
    reason="pandas and scikit-learn do not read what their later versions pickled",
)
@pytest.mark.parametrize("name", STORED["estimators"])
def test_estimators_give_what_they_gave(name):
    content, then = STORED["estimators"][name]
    estimator = pickle.loads(content)
    assert repr(clone(estimator)) == repr(estimator)
    now = estimator.transform(frame(**STORED["X"]))
    if name == "DiarySleepLabeller":  # Corrected: the hours beside a sleep are no longer unscored.
        for old, new in zip(then["sleep_wake"], now["sleep_wake"], strict=True):
            assert (old.stages == new.stages)[old.stages != "?"].all()
    elif isinstance(estimator, st.Step):
        assert now[list(then)].to_dict("list") == then
    else:
        assert now.columns.tolist() == list(then)
        np.testing.assert_allclose(now.T, list(then.values()), rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("name", STORED["functions"])
def test_functions_in_a_pipeline_are_found(name):
    assert pickle.loads(STORED["functions"][name]).func is getattr(st, name)


def test_a_cohort_frame_keeps_its_problems():
    (problem,) = pickle.loads(STORED["attrs"])["problems"]
    assert (problem.record[-5:], problem.failed) == ("a.csv", True)
