import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline

import sleeptransform as st
from sleeptransform.outcomes.models.cross_validation import CrossValidation, output_of
from sleeptransform.outcomes.models.folds import folds_for_tuning
from sleeptransform.outcomes.models.logistic import CovariateLogistic
from sleeptransform.outcomes.models.ridge import FoldRidge
from sleeptransform.outcomes.models.table import ModelTable
from tests.benchmarks.false_positives import FEATURES, confounded

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
QUICK = {"groups": "subject", "cv": 3, "n_repeats": 0}


@pytest.fixture
def table():
    table, _, outcome = confounded(np.random.default_rng(0))
    return table.assign(y=outcome(), site=list("abc") * 8)


def test_ridge_leaves_covariates_unpenalised(table):
    X = table[[*FEATURES, "age"]].assign(age_gap=table["x0"] ** 2, site_a=[0.0, 1.0] * 12)
    ours = FoldRidge([3.0], covariates=["age", "site"]).fit(X, table["y"])
    widened = X.assign(age=1e5 * X["age"], site_a=1e5 * X["site_a"])
    theirs = Ridge(3.0, solver="svd").fit(widened, table["y"]).predict(widened)
    np.testing.assert_allclose(ours.predict(X), theirs, atol=1e-6)


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize(("columns", "C"), [(FEATURES, 0.1), (["age"], 1)])
def test_the_classifier_equals_scikit_learns(table, n_classes, columns, C):
    X, y = table[columns], pd.qcut(table["y"], n_classes, labels=False)
    ours = CovariateLogistic(covariates=["age"]).fit(X, y)
    theirs = LogisticRegression(C=C, tol=1e-10).fit(X, y)
    np.testing.assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-4)


@pytest.mark.parametrize("classes", [False, True])
def test_many_outcomes_at_once_equal_refitting(table, classes):
    model = st.make_outcome_model(FEATURES, covariates=["age", "site"])
    y = table["y"] > 0 if classes else table["y"]
    folds = CrossValidation.of(model, table.drop(columns="y"), y, table["subject"], [], 3, 0)
    at_once = folds.predict_each(np.stack([folds.true[::-1], folds.true]))[1]
    for train, test in folds.splits:
        fitted = clone(folds.model).set_params(
            **folds_for_tuning(folds.model, folds.person[train], None, 0)
        )
        fitted.fit(folds.X.iloc[train], y.iloc[train])
        refitted = output_of(fitted, folds.X.iloc[test], folds.classes)
        np.testing.assert_allclose(at_once[test], refitted, atol=1e-4)


def test_a_step_that_sees_the_outcome_is_refitted_for_each_shuffle(table):
    model = st.make_outcome_model(FEATURES)
    model.steps.insert(2, ("select", SelectKBest(f_regression, k=2)))
    assert not CrossValidation.of(
        model, table[FEATURES], table["y"], table["subject"], [], 3, 0
    ).is_default


def test_useless_features_cost_a_strong_covariate_little_on_average():
    table, held, outcome = confounded(np.random.default_rng(0))
    outcomes = np.array([outcome() for _ in range(100)])[..., None]
    model = st.make_outcome_model(FEATURES, covariates=held)
    folds = CrossValidation.of(model, table, pd.Series(outcome()), table["subject"], [], 5, 0)
    ours, baseline = (
        1 - np.mean((each.predict_each(outcomes) - outcomes) ** 2) / outcomes.var()
        for each in (folds, folds.plain)
    )
    assert baseline > 0.6
    assert ours > baseline - 0.1


@pytest.mark.parametrize("classes", [False, True])
def test_a_feature_that_adds_to_the_covariates_is_found(table, classes):
    y = table["age"] + 3 * table["x0"]
    model = st.make_outcome_model(["x0", "x1"], covariates=["age"])
    result = st.evaluate_outcome(model, table, y > 0 if classes else y, **QUICK, n_permutations=199)
    assert result.p_value <= 0.05
    assert (
        result.p_value == (1 + np.sum(result.null_scores >= result.scores.iloc[0, 0] - 1e-9)) / 200
    )


def test_another_estimator_is_compared_with_itself_on_the_covariates(table):
    table = table.assign(y=np.random.default_rng(1).normal(size=24))

    def scores(estimator):
        model = st.make_outcome_model(FEATURES[:9], covariates=FEATURES[9:], estimator=estimator)
        return st.evaluate_outcome(model, table, "y", **QUICK).scores.loc["r2"]

    assert scores(Ridge(1e9))["difference"] == pytest.approx(0, abs=1e-6)
    too_wide = make_pipeline(PCA(12), LinearRegression())
    assert scores(too_wide)["baseline"] == scores(None)["baseline"]


@pytest.mark.parametrize("name", ["sleep_onset_h", "bedtime"])
@pytest.mark.parametrize("role", ["feature", "covariate", "outcome"])
def test_a_clock_time_works_as_it_would_away_from_midnight(table, name, role):
    def evaluated(column, hours, **clock):
        features = [column] if role == "feature" else ["x1"]
        model = st.make_outcome_model(features, covariates=[column] * (role == "covariate"))
        y = column if role == "outcome" else "y"
        return st.evaluate_outcome(model, table.assign(**{column: hours}), y, **QUICK, **clock)

    wrapped = evaluated(name, table["age"] % 24, clock=[name] * (name == "bedtime"))
    straight = evaluated("plain", table["age"])
    pd.testing.assert_frame_equal(wrapped.scores, straight.scores)
    expected = straight.predictions % 24 if role == "outcome" else straight.predictions
    np.testing.assert_allclose(wrapped.predictions, expected)


def test_a_fitted_model_predicts_clock_times(table):
    model = st.make_outcome_model(["age"], scaling="standard")
    predicted = model.fit(table, (table["age"] % 24).rename("sleep_onset_h")).predict(table)
    np.testing.assert_allclose(predicted, table["age"] % 24, atol=0.02)


def test_by_default_only_sleep_features_predict(table):
    wide = table[["subject", "x0", "x1"]].set_axis(["subject", "sri", "hr_mesor"], axis=1)
    wide = wide.assign(MMSE_6m=table["y"], MMSE_12m=table["y"] - 1)
    with pytest.warns(st.DataWarning, match="not sleep features: MMSE_12m"):
        result = st.evaluate_outcome(st.make_outcome_model(), wide, "MMSE_6m", groups="subject")
    assert set(result.importances.index) == {"sri", "hr_mesor"}


def test_a_clock_outcome_is_not_predicted_from_its_own_sine(table):
    X = table[["subject"]].assign(sri=table["x0"], sleep_onset_h=table["y"] % 24)
    X["sleep_onset_sin"] = np.sin(table["y"] * np.pi / 12)
    result = st.evaluate_outcome(st.make_outcome_model(), X, "sleep_onset_h", groups="subject")
    assert result.importances.index.tolist() == ["sri"]


@pytest.fixture(scope="module")
def nights():
    rng = np.random.default_rng(0)
    lengths = rng.integers(200, 400, 12)
    cells = [st.Hypnogram(["W"] * 9 + ["N2"] * n + ["R"] * 30 + ["W"]) for n in lengths]
    X = pd.DataFrame({"hypnogram": cells, "subject": range(12), "age": rng.normal(size=12)})
    return X.assign(y=lengths / 10 + X["age"])


@pytest.mark.parametrize("features", [None, st.SleepFeatures(), st.SleepFeatures(["macro"])])
def test_sleep_features_with_repeated_ids(nights, features):
    X = nights.iloc[[*range(12), 0, 0, 5]]
    model = st.make_outcome_model(features, covariates=["age"])
    fitted = clone(model).fit(X, X["y"])
    assert {"tst_min", "age"} <= set(fitted[:-1].get_feature_names_out())
    assert np.corrcoef(fitted.predict(X), X["y"])[0, 1] > 0.9
    result = st.evaluate_outcome(model, X, "y", **QUICK, n_permutations=19)
    assert result.p_value == 0.05


def test_features_are_extracted_once_unless_a_part_learns():
    learner = st.LearnedSleepLabeller()
    assert not ModelTable(st.SleepFeatures()).learns()
    assert not ModelTable(st.SleepFeatures(labeller=FrozenEstimator(learner))).learns()
    assert ModelTable(st.SleepFeatures(labeller=learner)).learns()
    assert ModelTable(st.SleepFeatures([make_pipeline(st.MacroArchitecture(), PCA())])).learns()


def test_age_bands_count_as_their_middles(table):
    bands = {"30-34": 32, "35-39": 37, "40-44": 42, "45+": 47}
    X = table.assign(age=[*bands] * 6)
    model = st.make_outcome_model(["x0"], covariates=["age"])
    banded, plain = (clone(model).fit(rows, X["y"]) for rows in (X, X.replace({"age": bands})))
    for band, middle in (("45+", 47), ("50-54", 52), (33.0, 33), (None, np.nan)):
        new = pd.DataFrame({"x0": [0.5], "age": [band]})
        np.testing.assert_allclose(banded.predict(new), plain.predict(new.assign(age=middle)))
