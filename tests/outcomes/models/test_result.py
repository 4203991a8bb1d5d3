"""Using an evaluation and its model on new people."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
import skops.io
from sklearn.base import clone
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Ridge
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

import sleeptransform as st
from tests.benchmarks import outcomes_coverage

QUICK = {"groups": "subject", "cv": 3, "n_repeats": 0}


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"subject": range(30), "sri": rng.normal(70, 10, 30)})
    table["sex"] = rng.choice(["f", "m"], 30)
    return table.assign(mmse=10 + 0.2 * table["sri"] + rng.normal(size=30))


@pytest.fixture(scope="module")
def nights():
    lengths = np.random.default_rng(0).integers(200, 400, 12)
    cells = [st.Hypnogram(["W"] * 9 + ["N2"] * n + ["R"] * 30 + ["W"]) for n in lengths]
    return pd.DataFrame({"hypnogram": cells, "subject": range(12), "y": lengths / 10})


def test_the_final_model_equals_a_bare_fit_on_people(table):
    model = st.make_outcome_model(covariates=["sex"], groups="subject")
    result = pickle.loads(pickle.dumps(st.evaluate_outcome(model, table, "mmse", n_repeats=0)))
    X = table.drop(columns="mmse")
    expected = clone(result.model).fit(X, table["mmse"]).predict(X)
    found = result.predict(table[["sex", "sri"]])
    assert found.columns.tolist() == ["prediction", "low", "high"]
    np.testing.assert_allclose(found["prediction"], expected)
    np.testing.assert_allclose(result.model.predict(X), expected)
    assert len(repr(result).splitlines()) == 2


def test_an_interval_is_the_conformal_one_for_one_row_a_person(table):
    result = st.evaluate_outcome(Ridge(), table.drop(columns="sex"), "mmse", **QUICK)
    errors = np.sort(np.abs(result.predictions - table["mmse"]))
    found = result.predict(table, coverage=25 / 31)
    np.testing.assert_allclose(found["high"] - found["prediction"], errors[24])
    with pytest.warns(st.DataWarning, match="30 people can show a coverage of 97% at most"):
        result.predict(table, coverage=0.99)


@pytest.mark.slow
@pytest.mark.parametrize("most_rows", [1, 10])
def test_intervals_cover_new_simulated_people(most_rows):
    covered = outcomes_coverage.simulated(15, n_people=40, most_rows=most_rows)
    assert covered.to_numpy() == pytest.approx(covered.index.to_numpy(), abs=0.05)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
def test_intervals_cover_the_ages_of_held_out_people(sleep_edf):
    covered = outcomes_coverage.sleep_edf_ages(sleep_edf, n_repeats=4)
    assert covered.to_numpy() == pytest.approx(covered.index.to_numpy(), abs=0.05)


def test_a_time_of_day_is_predicted_on_the_clock(table):
    X = table.assign(sleep_onset_h=(table["mmse"] % 24)).drop(columns="mmse")
    result = st.evaluate_outcome(st.make_outcome_model(["sri"]), X, "sleep_onset_h", **QUICK)
    found = result.predict(X)
    assert found["prediction"].between(0, 24).all()
    assert (found["high"] - found["low"]).max() < 6
    np.testing.assert_allclose(result.model.predict(X), found["prediction"])


def test_classes_get_probabilities(table):
    ill = np.where(table["mmse"] < 24, "ill", "well")
    result = st.evaluate_outcome(st.make_outcome_model(["sri"]), table, ill, **QUICK)
    found = result.predict(pd.DataFrame({"sri": [40, 100]}))
    assert found.columns.tolist() == ["prediction", "probability_ill", "probability_well"]
    assert found["prediction"].tolist() == ["ill", "well"]


def test_predicted_classes_are_not_passed_off_as_probabilities(table):
    model = st.make_outcome_model(["sri"], estimator=SVC())
    with pytest.warns(st.DataWarning, match="from the predicted classes alone"):
        result = st.evaluate_outcome(model, table, table["mmse"] < 24, **QUICK)
    assert "brier" not in result.scores.index
    assert list(result.predict(table)) == ["prediction"]
    with pytest.raises(st.DataError, match="no probabilities"):
        st.plotting.plot_calibration(result)


def test_an_outcome_of_0_and_1_stays_a_regression_and_gets_the_auc(table):
    ill = (table["mmse"] < 24).astype(int)
    result = st.evaluate_outcome(st.make_outcome_model(["sri"]), table, ill, **QUICK)
    assert result.scores.index.tolist() == ["r2", "mae", "rmse", "roc_auc"]
    folds = [rows for _, rows in result.details.groupby("fold")]
    expected = np.average(
        [roc_auc_score(rows["observed"], rows["predicted"]) for rows in folds],
        weights=[rows["observed"].value_counts().prod() for rows in folds],
    )
    assert result.scores.loc["roc_auc", ["score", "baseline"]].tolist() == pytest.approx(
        [expected, 0.5]
    )


def test_a_bare_fit_of_two_classes_warns_unless_it_classifies(table):
    with pytest.warns(st.DataWarning, match="pass classify=True"):
        st.make_outcome_model(["sri"]).fit(table, table["mmse"] < 24)
    model = st.make_outcome_model(["sri"], classify=True).fit(table, table["mmse"] < 24)
    assert roc_auc_score(table["mmse"] < 24, model.predict_proba(table)[:, 1]) > 0.8
    with pytest.raises(st.ParameterError, match="needs a classifier"):
        st.make_outcome_model(estimator=Ridge(), classify=True)


@pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
@pytest.mark.parametrize("own", [False, True])
def test_text_or_a_missing_column_is_refused(nights, own):
    imputer = SimpleImputer(keep_empty_features=True)
    model = make_pipeline(st.SleepFeatures(), imputer, Ridge()) if own else st.make_outcome_model()
    result = st.evaluate_outcome(model, nights, "y", **QUICK)
    for predict in [result.predict] if own else [result.predict, result.model.predict]:
        with pytest.raises(st.DataError, match="where the model needs a recording"):
            predict(nights.assign(hypnogram=nights["hypnogram"].map(str)))
        with pytest.raises(st.DataError, match="no column 'hypnogram'"):
            predict(nights.rename(columns={"hypnogram": "stages"}))


@pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
def test_polars_as_input_or_as_the_global_output_changes_nothing(table, nights):
    model = st.make_outcome_model(covariates=["sex"], groups="subject")
    expected = st.evaluate_outcome(model, table, "mmse", cv=3)
    from_nights = st.make_outcome_model().fit(nights, nights["y"]).predict(nights)
    other = pl.DataFrame(table.to_dict("list"))
    with sklearn.config_context(transform_output="polars"):
        result = st.evaluate_outcome(model, other, other["mmse"].alias("y") + 0, cv=3)
        bare = clone(model).fit(other, other["mmse"]).predict(other)
        again = st.make_outcome_model().fit(nights, nights["y"]).predict(nights)
        pd.testing.assert_frame_equal(result.predict(other), expected.predict(table))
    pd.testing.assert_frame_equal(result.scores, expected.scores)
    np.testing.assert_allclose(bare, expected.model.predict(table))
    np.testing.assert_allclose(again, from_nights)


@pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
@pytest.mark.parametrize(
    ("classify", "features"), [(False, None), (True, [st.MacroArchitecture()])]
)
def test_skops_saves_a_used_model(nights, classify, features):
    X = nights.assign(sex=["f", "m", None] * 4)
    model = st.make_outcome_model(features, covariates=["sex"], groups="subject", classify=classify)
    predicted = model.fit(X, X["y"] > 30 if classify else X["y"]).predict(X)
    content = skops.io.dumps(model)
    again = skops.io.loads(content, trusted=skops.io.get_untrusted_types(data=content))
    np.testing.assert_array_equal(again.predict(X), predicted)
