"""Outcome models that an earlier release pickled open, and predict what they did then."""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sklearn

import sleeptransform as st

pytestmark = [
    pytest.mark.filterwarnings("ignore"),
    pytest.mark.skipif(
        tuple(map(int, sklearn.__version__.split(".")[:2])) < (1, 9),
        reason="scikit-learn cannot open its own estimators from a later version, here 1.9",
    ),
]
STORED = pickle.loads(
    gzip.decompress((Path(__file__).parent / "outcome_models_0_1.pickle.gz").read_bytes())
)
X = pd.DataFrame(STORED["columns"])


@pytest.mark.parametrize("name", STORED["models"])
def test_a_fitted_model_predicts_the_same(name):
    _, fitted, columns, then = STORED["models"][name]
    np.testing.assert_allclose(pickle.loads(fitted).predict(X[columns]), then, rtol=1e-9)


@pytest.mark.parametrize("name", ["named", "extractors"])
def test_an_unfitted_model_can_be_evaluated(name):
    unfitted, _, columns, _ = STORED["models"][name]
    result = st.evaluate_outcome(
        pickle.loads(unfitted), X[columns], STORED["y"], groups=X.index, cv=2, n_permutations=3
    )
    assert np.isfinite([*result.predictions, *result.null_scores]).all()
