"""What every public estimator must do. Estimators are found by their class, so new ones are too."""

import inspect
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import skops.io
from sklearn.base import BaseEstimator, clone
from sklearn.compose import make_column_transformer
from sklearn.dummy import DummyRegressor
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline, make_union
from sklearn.utils import estimator_checks, get_tags

import sleeptransform as st
from sleeptransform.recordings.cell import Cell
from tests.factories import frame, night

BASES = (st.Step, st.Extractor, st.RowStep, st.RowExtractor)
PUBLIC = [
    value
    for value in (getattr(st, name) for name in st.__all__)
    if inspect.isclass(value) and issubclass(value, BaseEstimator) and value not in BASES
]
SMALL = {
    "HeartRateSleepLabellerCV": {
        "quantile": [0.3, 0.4],
        "min_block_min": [30],
        "merge_gap_min": [120],
    },
    "InBedSleepLabeller": {"column": "heart_rate"},
    "WherePossible": {"estimator": st.CycleDetector()},
}
# These work on whatever a row has, so no one column is required.
ANY_COLUMNS = (st.SleepFeatures, st.WherePossible, st.CropToWear, st.AutoSleepLabeller)
assert_equal = pd.testing.assert_frame_equal
pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")


@pytest.fixture(params=PUBLIC, ids=lambda kind: kind.__name__)
def estimator(request):
    return request.param(**SMALL.get(request.param.__name__, {}))


@pytest.fixture(scope="module")
def X():
    cohort = st.CycleDetector().transform(st.datasets.simulate_cohort(2, n_days=3))
    moving = [each.crop(0, 86400).resample(5) for each in cohort["activity"]]
    cohort["angle"] = [
        each.with_values(np.sqrt(each.values) * (np.arange(17280) % 2)) for each in moving
    ]
    cohort["diary"] = [
        st.Events([36000 + 60 * n], 28000, "sleep", start=a.start) for n, a in enumerate(moving)
    ]
    cohort["in_bed"] = [st.Events([35000], 30000, "in_bed", start=a.start) for a in moving]
    for name in ("enmo", "light", "steps"):
        cohort[name] = [each.with_unit(None) for each in cohort["activity"]]
    for name, turn in {"acc_x": np.cos, "acc_y": np.zeros_like, "acc_z": np.sin}.items():
        cohort[name] = [
            a.with_values(turn(np.radians(a.values))).with_unit("g").crop(0, 7200)
            for a in cohort["angle"]
        ]
    return cohort.set_axis([30, 1, 20, 0])


@pytest.fixture
def fitted(estimator, X):
    return estimator.fit(X, X["sleep_wake"])


def test_all_are_found():
    assert len(PUBLIC) >= 35


@pytest.mark.parametrize(
    "check",
    [
        "check_estimator_cloneable",
        "check_estimator_repr",
        "check_no_attributes_set_in_init",
        "check_parameters_default_constructible",
        "check_get_params_invariance",
        "check_set_params",
        "check_do_not_raise_errors_in_init_or_set_params",
        "check_mixin_order",
        "check_valid_tag_types",
    ],
)
def test_scikit_learn_check(check, estimator):
    assert getattr(estimator_checks, check)(type(estimator).__name__, estimator) is None


def test_rows_are_independent_and_the_input_is_untouched(fitted, X):
    before = X.copy()
    result = fitted.transform(X)
    assert_equal(X, before)
    assert result.index.equals(X.index)
    assert result.columns.tolist() == fitted.get_feature_names_out().tolist()
    for rows in ([3, 1, 0], [2], [1, 1]):
        assert_equal(fitted.transform(X.iloc[rows]), result.iloc[rows])
    assert fitted.transform(X.iloc[:0]).columns.equals(result.columns)
    if isinstance(fitted, st.Extractor):
        assert (result.dtypes == "float64").all()
        assert result.notna().any(axis=1).all()
    else:
        assert all(isinstance(cell, Cell) for cell in result[fitted.output_columns[0]])


def test_clone_pickle_and_processes_change_nothing(estimator, X):
    X = X.iloc[1:3]
    fitted = estimator.fit(X, X["sleep_wake"])
    result = fitted.transform(X)
    assert_equal(pickle.loads(pickle.dumps(fitted)).transform(X), result)
    again = clone(fitted).set_params(**{"n_jobs": 2} if hasattr(fitted, "n_jobs") else {})
    assert_equal(again.fit_transform(X, X["sleep_wake"]), result)


def test_skops_saves_and_loads_a_used_estimator(estimator, X):
    X = X.iloc[1:3]
    result = estimator.fit(X, X["sleep_wake"]).transform(X)
    saved = skops.io.dumps(estimator)
    loaded = skops.io.loads(saved, trusted=skops.io.get_untrusted_types(data=saved))
    assert_equal(loaded.transform(X), result)


def test_features_come_as_polars_if_asked_and_steps_stay_pandas(estimator, X):
    X = X.iloc[1:2]
    result = estimator.fit(X, X["sleep_wake"]).transform(X)
    asked = clone(estimator.set_output(transform="polars")).fit_transform(X, X["sleep_wake"])
    if isinstance(estimator, st.Extractor):
        assert (type(asked), asked.columns) == (pl.DataFrame, result.columns.tolist())
        np.testing.assert_array_equal(asked.to_numpy(), result)
    else:
        assert_equal(asked, result)


def test_only_learners_need_fitting(estimator, X):
    assert len(estimator.get_feature_names_out()) > 0
    if get_tags(estimator).requires_fit:
        with pytest.raises(NotFittedError):
            estimator.transform(X)
    else:
        assert_equal(
            make_pipeline(estimator).set_output(transform="pandas").transform(X),
            estimator.transform(X),
        )


def test_composes_with_pandas_output(estimator, X):
    X = X.iloc[1:3]
    fitted = estimator.fit(X, X["sleep_wake"])
    result, other = fitted.transform(X), st.LempelZivComplexity()
    columns = X.columns.tolist()
    for composite in (
        make_pipeline(clone(fitted)),
        make_union(clone(fitted), other),
        make_column_transformer((clone(fitted), columns), (other, "hypnogram")),
    ):
        output = composite.set_output(transform="pandas").fit_transform(X, X["sleep_wake"])
        assert output.columns.tolist() == composite.get_feature_names_out().tolist()
        assert_equal(output.iloc[:, : result.shape[1]].set_axis(result.columns, axis=1), result)


def test_grid_search_in_two_processes(estimator, X):
    def count_values(model, X, y):
        return float(model[:-1].transform(X).notna().sum().sum())

    model = make_pipeline(estimator, "passthrough")
    name, value = next(iter(estimator.get_params(deep=False).items()))
    grid = {f"{model.steps[0][0]}__{name}": [value]}
    folds = [([0, 1], [2]), ([2, 3], [0])]
    search = GridSearchCV(
        model, grid, scoring=count_values, cv=folds, n_jobs=2, refit=False, error_score="raise"
    )
    assert search.fit(X, X["sleep_wake"]).best_score_ > 0


def test_odd_recordings_give_the_same_columns(fitted, X):
    def everything(hypnogram, values):
        cells = {
            name: st.Signal(values, step_s=5, start="2025-01-01")
            for name in ("spo2", "activity", "heart_rate", "angle")
        }
        cells |= dict.fromkeys(("events", "cycles", "diary", "in_bed"), st.Events([], [], []))
        return frame(**cells, hypnogram=hypnogram, sleep_wake=hypnogram).reindex(columns=X.columns)

    odd = [
        everything(night("W:900"), np.full(60000, 60.0)),
        everything(night("N2"), [95]),
        everything(night("W N2:300", start="2025-01-01"), np.zeros(2000)),
        everything(night("?:10"), np.full(3000, np.nan)),
        pd.DataFrame(None, [0], X.columns),
    ]
    result = fitted.transform(pd.concat(odd, ignore_index=True))
    assert result.columns.equals(fitted.transform(X.iloc[:1]).columns)
    assert result.iloc[-1].isna().all()
    assert not np.isinf(result.select_dtypes("float")).any(axis=None)


def test_bad_input_is_named(fitted, X):
    if not isinstance(fitted, ANY_COLUMNS):
        with pytest.raises(st.DataError, match=f"no column '{fitted.column}'"):
            fitted.transform(X.drop(columns=[fitted.column, *X.filter(like="acc_")]))
    if not isinstance(fitted, (st.CopyColumn, *ANY_COLUMNS)):
        with pytest.raises(st.DataError, match=f"30: Column '{fitted.column}' holds 'text'"):
            fitted.transform(X.assign(**{fitted.column: "text"}))
    for name, value in fitted.get_params(deep=False).items():
        if name != "cv":
            with pytest.raises(st.ParameterError, match=name):
                fitted.set_params(**{name: object()}).transform(X)
            fitted.set_params(**{name: value})


def test_series_lists_and_yasa_hypnograms():
    class LikeYasa:
        hypno, sampling_frequency, start = (
            pd.Series(["WAKE", "REM"], dtype="category"),
            1 / 20,
            None,
        )

    macro = st.MacroArchitecture()
    assert macro.transform([["W", "R"], night("R:4"), LikeYasa()])["tst_min"].tolist() == [
        0.5,
        2,
        1 / 3,
    ]
    assert macro.transform(pd.Series({"a": night("R")}, name="other")).index.tolist() == ["a"]


def test_feature_names_are_unique_and_snake_case():
    names = st.feature_dictionary()
    assert names.index.is_unique
    plain = names[~names["extractor"].str.contains("convention")]
    assert plain.index.str.fullmatch("[a-z][a-z0-9_]*").all()
    assert set(plain["extractor"]) == {
        kind.__name__ for kind in PUBLIC if issubclass(kind, st.Extractor)
    } - {"SleepFeatures"}
    for unit, ending in {"min": "_min", "s": "_s", "%": "_pct", "1/h": "_per_h", "h": "_h"}.items():
        assert plain.index[plain["unit"] == unit].str.endswith(ending).all()


def test_pipeline_memory_follows_the_data_and_the_parameters(tmp_path):
    def tst_min(nights, **parameters):
        model = make_pipeline(
            st.MergeShortBouts(**parameters),
            st.MacroArchitecture(),
            DummyRegressor(),
            memory=str(tmp_path),
        )
        model.fit(frame(hypnogram=nights), [0])
        return model[:-1].transform(nights)["tst_min"].item(), len(
            list(tmp_path.rglob("output.pkl"))
        )

    assert tst_min([night("N2:2 W:2 N2:2")]) == (2, 2)
    assert tst_min([night("N2:2 W:2 N2:2")]) == (2, 2)
    assert tst_min([night("N2:2 W:2 N2:2")], max_epochs=2) == (3, 4)
    assert tst_min([night("N2:2 W:2 N2:2", epoch_s=60)]) == (4, 6)
