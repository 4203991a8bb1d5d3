import numpy as np
import pandas as pd
import pytest
from sklearn import metrics
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.neighbors import KNeighborsRegressor

import sleeptransform as st
from sleeptransform.outcomes.models.ridge import FoldRidge


def visits(n=40, seed=0):
    """Two nearly equal visits each; the score follows x0, and the trait follows nothing."""
    rng = np.random.default_rng(seed)
    people = pd.DataFrame(
        rng.normal(size=(n, 7)), columns=[*(f"x{k}" for k in range(5)), "trait", "age"]
    )
    people = people.assign(subject=[f"s{k}" for k in range(n)], sex=rng.choice(["f", "m", None], n))
    table = pd.concat([people] * 2, ignore_index=True)
    table.iloc[:, :5] += rng.normal(0, 0.05, (2 * n, 5))
    table["score"] = 2 * table["x0"] + table["age"] + rng.normal(0, 0.3, 2 * n)
    table.loc[1, "x1"] = np.nan
    return table


FEATURES = [f"x{k}" for k in range(5)]


def test_a_real_relation_is_found_beside_its_baseline():
    table = visits()
    model = st.make_outcome_model(FEATURES, covariates=["age", "sex"])
    result = st.evaluate_outcome(
        model, table, table["score"][::-1], groups="subject", n_permutations=19
    )
    r2 = result.scores.loc["r2"]
    assert r2["score"] == pytest.approx(metrics.r2_score(table["score"], result.predictions))
    assert r2["baseline"] < 0.5 < r2["ci_low"] < r2["score"] < r2["ci_high"]
    assert (result.baseline, result.p_value) == ("covariates only", 0.05)
    assert result.importances.index[:2].tolist() == ["x0", "age"]
    assert (result.details.groupby("person")["fold"].nunique() == 1).all()


def test_neither_the_model_nor_its_tuning_can_recognise_a_person():
    table, chosen = visits(), []

    class Watched(GridSearchCV):
        def fit(self, X, y):
            chosen.append(super().fit(X, y).best_params_["model__n_neighbors"])
            return self

    model = st.make_outcome_model(FEATURES, estimator=KNeighborsRegressor())
    search = Watched(model, {"model__n_neighbors": [1, 30]}, cv=KFold(3, shuffle=True))
    result = st.evaluate_outcome(search, table, "trait", groups="subject", n_repeats=0)
    assert chosen == [30] * 6  # The five folds, and the model of all rows.
    assert result.scores.loc["r2", "score"] < 0.1


@pytest.mark.slow
def test_the_permutation_test_keeps_its_level_on_null_cohorts():
    p_values = [
        st.evaluate_outcome(
            LinearRegression(),
            t[["x0", "x2"]],
            t["trait"],
            groups=t["subject"],
            cv=2,
            n_permutations=4,
            n_repeats=0,
        ).p_value
        for t in (visits(16, seed) for seed in range(60))
    ]
    assert np.mean(np.array(p_values) <= 0.2) == pytest.approx(0.2, abs=0.15)
    assert np.mean(p_values) == pytest.approx(0.6, abs=0.11)


def test_classes_get_a_classifier():
    table = visits().assign(status=lambda t: np.where(t["score"] > 0, "impaired", "well"))
    result = st.evaluate_outcome(st.make_outcome_model(FEATURES), table, "status", groups="subject")
    folds = result.details.groupby("fold")
    assert result.scores.loc["roc_auc", "baseline"] == 0.5
    theirs = [
        np.average(
            [metrics.roc_auc_score(f["observed"], f["probability_well"]) for _, f in folds],
            weights=[f["observed"].value_counts().prod() for _, f in folds],
        ),
        metrics.balanced_accuracy_score(table["status"], result.predictions),
        metrics.accuracy_score(table["status"], result.predictions),
        metrics.brier_score_loss(table["status"] == "well", result.details["probability_well"]),
        metrics.log_loss(table["status"], result.details["probability_well"]),
    ]
    assert result.scores["score"].tolist() == pytest.approx(theirs)
    assert theirs[0] > 0.8


def test_the_outcome_among_the_features_is_refused():
    with pytest.raises(st.DataError, match="'score' of X is the outcome itself"):
        st.evaluate_outcome(st.make_outcome_model(), visits(), visits()["score"], groups="subject")


def test_fold_ridge_equals_a_search_over_ridge():
    table, alphas = visits().dropna(subset="x1").iloc[:75], [0.1, 10, 100, 1000]
    for outcome in ("score", "trait"):
        search = GridSearchCV(Ridge(), {"alpha": alphas}, scoring="neg_mean_squared_error").fit(
            table[FEATURES], table[outcome]
        )
        ours = FoldRidge(alphas).fit(table[FEATURES], table[outcome])
        np.testing.assert_allclose(ours.predict(table[FEATURES]), search.predict(table[FEATURES]))


@pytest.mark.parametrize(
    "features", [None, st.SleepRegularity(), [st.SleepRegularity(), st.MacroArchitecture()]]
)
def test_the_model_is_an_ordinary_pipeline_from_recordings(features, simulated):
    X = simulated[["hypnogram", "sleep_wake", "sex", "mmse"]]
    model = st.make_outcome_model(features, covariates=["sex"]).fit(X, X["mmse"])
    seen = set(model[:-1].get_feature_names_out())
    assert {"sri", "sex_male"} <= seen
    assert not {"mmse", "sleep_midpoint_h"} & seen
    assert np.isfinite(model.predict(X.iloc[:1])).all()


@pytest.mark.slow
def test_age_is_predicted_and_a_random_trait_is_not(sleep_edf):
    X = sleep_edf.query("study == 'cassette'")
    model = st.make_outcome_model(
        [st.MacroArchitecture(), st.MarkovTransitions(), st.LempelZivComplexity()]
    )
    trait = np.random.default_rng(0).normal(size=78)[pd.factorize(X["subject"])[0]]
    age, random = (
        st.evaluate_outcome(model, X, y, groups="subject").scores.loc["r2", "score"]
        for y in ("age", trait)
    )
    assert age >= 0.40
    assert random < 0.05


def test_row_order_and_a_plain_outcome_series_change_nothing():
    table, model = visits().set_axis(range(1, 81)), st.make_outcome_model(FEATURES)
    first = st.evaluate_outcome(
        model, table, pd.Series(table["score"].to_numpy()), groups="subject", n_repeats=0
    )
    second = st.evaluate_outcome(model, table[::-1], "score", groups="subject", n_repeats=0)
    pd.testing.assert_frame_equal(first.scores, second.scores)
