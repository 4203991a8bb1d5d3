import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.dummy import DummyRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import FeatureUnion, Pipeline, make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import estimator_html_repr

import sleeptransform as st
from sleeptransform.standard.extractors import standard_extractors
from tests.factories import frame, night

assert_equal = pd.testing.assert_frame_equal
pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
NIGHT = night("W:10 N2:60 W N2:60 R:40 W:5")


class MeanPulse(st.RowExtractor):
    def __init__(self, column="heart_rate", n_jobs=None):
        self.column = column
        self.n_jobs = n_jobs

    def _features(self):
        return [st.Feature("pulse_bpm", "bpm", "The mean")]

    def _inputs(self):
        return {self.column: st.Signal}

    def _extract_row(self, row):
        return {"pulse_bpm": row[self.column].values.mean()}


@pytest.fixture(scope="module")
def week(simulated):
    return simulated["activity"].iloc[0]


def reasons(action):
    with st.collect_problems() as problems:
        action()
    return [str(problem) for problem in problems]


def test_one_table_three_ways(simulated):
    X = simulated.iloc[:2].drop(columns="sleep_wake")
    features = st.SleepFeatures()
    table = features.fit_transform(X)
    assert (table.dtypes == "float64").all()
    assert {"tst_min", "ahi_per_h", "sri", "hr_acrophase_h", "non_wear_masked_min"} <= set(table)
    assert_equal(features.transform(X), table)
    assert_equal(clone(features.pipeline_).fit_transform(X), table)
    assert_equal(st.extract_features(X).iloc[:, -table.shape[1] :], table)
    assert features.describe_features().index.tolist() == table.columns.tolist()

    pipeline = features.pipeline_
    assert (type(pipeline), type(pipeline[-1])) == (Pipeline, FeatureUnion)
    for _, part in (*pipeline.steps[:-1], *pipeline[-1].transformer_list):
        assert {type(part).__name__, type(part.estimator).__name__} <= set(st.__all__)
    assert "AutoSleepLabeller" in estimator_html_repr(pipeline)


def test_fit_fixes_the_columns(week):
    nights, watches = frame(hypnogram=[NIGHT]), frame(activity=[week])
    features = st.SleepFeatures().fit(nights)
    both = features.transform(pd.concat([nights, watches]))
    assert both.columns.equals(features.transform(nights).columns)
    assert "sri" not in both
    assert both["tst_min"].tolist() == pytest.approx([80, np.nan], nan_ok=True)
    with pytest.raises(st.DataError, match="No extractor can take the columns age"):
        st.SleepFeatures().fit(frame(age=[70]))


def test_a_listed_extractor_keeps_its_columns_without_rows(week):
    features = st.SleepFeatures(["macro", "cosinor"])
    assert "No training row suits 'cosinor'" in reasons(lambda: features.fit([NIGHT]))[0]
    table = features.transform(frame(activity=[week]))
    assert np.isfinite(table["acrophase_h"].item())
    assert "hr_acrophase_h" not in table


def test_only_needed_steps_run():
    assert list(st.SleepFeatures(["macro", "markov"]).fit([NIGHT]).pipeline_.named_steps) == [
        "features"
    ]


def test_a_bad_row_costs_only_itself():
    X = frame(list("abcde"), hypnogram=[NIGHT, ["W", 4], NIGHT, "text", NIGHT])
    with st.collect_problems() as problems:
        table = st.SleepFeatures().fit_transform(X)
    assert table["n_cycles"].isna().tolist() == [False, True, False, True, False]
    assert [(each.record, each.failed) for each in problems] == [("b", True), ("d", True)]


def test_a_covariate_named_like_a_recording_is_a_covariate():
    X = frame(hypnogram=[NIGHT], heart_rate=[72], diary=["yes"], spo2=[95.5])
    assert reasons(lambda: st.extract_features(X)) == []
    assert st.extract_features(X)[["heart_rate", "tst_min"]].values.tolist() == [[72, 80]]


def test_a_users_own_extractors():
    pulse = st.Signal([60, 70], step_s=30)
    X = frame(["a", "a"], hypnogram=[NIGHT, NIGHT], heart_rate=[pulse, None])
    smooth = make_pipeline(st.make_smoother(), st.MacroArchitecture("seapipe"))
    sizes = FunctionTransformer(lambda X: pd.DataFrame({"n": [h.n_epochs for h in X["hypnogram"]]}))
    union = make_union(st.LempelZivComplexity())
    table = st.SleepFeatures(["macro", MeanPulse(), smooth, sizes, union]).fit_transform(X)
    np.testing.assert_array_equal(table["pulse_bpm"], [65, np.nan])
    assert table[["tst_min", "TST_min", "n"]].values.tolist() == [[80, 80.5, 176]] * 2
    assert table["lempelzivcomplexity__lz_complexity"].notna().all()


def test_an_extractor_that_drops_rows_is_refused():
    first_only = FunctionTransformer(lambda X: np.ones((1, 2)))
    with pytest.raises(ValueError, match=r"shape \(1, 2\) for 2 rows"):
        st.SleepFeatures([first_only]).fit_transform([NIGHT, NIGHT])


def test_wrong_lists_are_refused():
    with pytest.raises(st.ParameterError, match="no features 'spindles'"):
        st.SleepFeatures(["spindles"]).fit([NIGHT])
    with pytest.raises(st.ParameterError, match="Several extractors give tib_min"):
        st.SleepFeatures(["macro", st.MacroArchitecture()]).fit([NIGHT])
    with pytest.raises(st.ParameterError, match="is a step"):
        st.SleepFeatures([st.CycleDetector()]).fit([NIGHT])
    with pytest.raises(st.ParameterError, match="algorithm"):
        st.SleepFeatures(labeller=st.ActivitySleepLabeller("x")).fit([NIGHT])


def test_nested_parameters_are_searched(simulated):
    X = simulated[["activity"]].iloc[:4]
    features = st.SleepFeatures([st.SleepRegularity()], labeller=st.ActivitySleepLabeller())
    grid = {
        "sleepfeatures__labeller__algorithm": ["cole_kripke", "oakley"],
        "sleepfeatures__extractors__sleepregularity__min_days": [2, 20],
    }
    search = GridSearchCV(
        make_pipeline(features, DummyRegressor()),
        grid,
        scoring=lambda model, X, y: model[0].transform(X)["sri"].sum(),
        cv=2,
        error_score="raise",
    )
    scores = search.fit(X, [1, 2, 3, 4]).cv_results_["mean_test_score"]
    assert scores[0] != scores[1]
    assert (scores[:2].min() > 0, scores[2:].tolist()) == (True, [0, 0])


def test_auto_parts_take_parameters():
    features = st.SleepFeatures(["cycles"]).set_params(cycle_detector__rules="stretches")
    assert features.fit([NIGHT]).prepare([NIGHT])["cycles_source"].item() == "stretches"


@pytest.mark.parametrize("extractors", ["auto", ["sri", "cosinor"], "SleepRegularity"])
def test_an_extractor_given_by_name_takes_parameters(extractors, week):
    X, given = frame(activity=[week]), {"sri": {"min_hours_per_day": 1}}
    features = st.SleepFeatures(extractors, extractor_params=given)
    assert features.get_params()["extractors__sri__min_days"] == 5
    strict = clone(clone(features).set_params(extractors__sri__min_days=20))
    assert strict.extractor_params == {"sri": {"min_hours_per_day": 1, "min_days": 20}}
    assert given == {"sri": {"min_hours_per_day": 1}}
    assert np.isnan(strict.fit_transform(X)["sri"].item())
    table = features.fit_transform(X)
    assert np.isfinite(table["sri"].item())
    assert_equal(clone(features).set_params(**features.get_params()).fit_transform(X), table)


def test_a_short_name_sets_the_parameter_for_every_signal(simulated):
    X = simulated[["activity", "heart_rate"]].iloc[:1]
    table = (
        st.SleepFeatures(["cosinor"], non_wear=None)
        .set_params(extractors__cosinor__period_h=12)
        .fit_transform(X)
    )
    by_hand = st.Cosinor(period_h=12, column="heart_rate", prefix="hr").transform(X)
    assert_equal(table[by_hand.columns], by_hand)
    assert table["amplitude"].item() == st.Cosinor(period_h=12).transform(X)["amplitude"].item()


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("extractors__macro__cycle", "no extractor 'macro'"),
        ("extractors__cosinor__period", "no parameter 'period'"),
        ("extractors__cosinor__column", "list the extractor itself"),
    ],
)
def test_a_parameter_without_effect_is_refused(key, message):
    with pytest.raises(st.ParameterError, match=message):
        st.SleepFeatures(["cosinor"]).set_params(**{key: 1})


def test_columns_that_no_training_row_fills_can_be_dropped(week):
    short, long = frame(activity=[week.crop(0, 3 * 86400)]), frame(activity=[week])
    whole = st.SleepFeatures().fit_transform(short)
    features = st.SleepFeatures(keep_empty_features=False)
    table = features.fit_transform(short)
    assert "sri" in features.empty_features_
    assert_equal(table, whole.dropna(axis=1))
    assert features.get_feature_names_out().tolist() == table.columns.tolist()
    assert clone(features).fit(short).transform(long).columns.equals(table.columns)
    assert_equal(features.pipeline_.transform(long), features.transform(long))


def test_an_index_of_several_levels_gives_the_ids():
    index = pd.MultiIndex.from_tuples([("P1", 1), ("P1", 2)], names=["subject", "visit"])
    X = frame(hypnogram=[NIGHT, ["W", 4]], age=[70, 71]).set_axis(index)
    with st.collect_problems() as problems:
        table = st.extract_features(X)
    assert table.index.equals(index)
    assert table["age"].tolist() == [70, 71]
    assert [problem.record for problem in problems] == ["P1_2"]


@pytest.mark.parametrize("smoother", ["auto", st.make_smoother(), st.make_smoother(output="s")])
def test_smoothing_is_for_cycles_alone(smoother):
    X = [night("N2:20 W N2:20 R:10")]
    features = st.SleepFeatures(cycle_detector=st.CycleDetector("stretches"))
    assert features.fit_transform(X)["n_cycles"].item() == 0
    table = features.set_params(smoother=smoother).fit_transform(X)
    assert table[["n_cycles", "n_awakenings"]].values.tolist() == [[1, 1]]
    assert features.prepare(X)["cycles_source"].item() == "stretches, smoothed (described)"


def test_marked_cycles_are_kept_unless_a_detector_is_given():
    X = frame(hypnogram=[NIGHT], cycles=[st.Events([300, 1500], 1200, "cycle")])
    for detector, n_cycles in (("auto", 2), (None, 2), (st.CycleDetector(), 1)):
        assert (
            st.SleepFeatures(cycle_detector=detector).fit_transform(X)["n_cycles"].item()
            == n_cycles
        )
    chosen = st.SleepFeatures([st.MacroArchitecture(cycle=n) for n in (2, 3)]).fit_transform(X)
    assert chosen["tst_min_cycle2"].item() == 19.5
    assert np.isnan(chosen["tst_min_cycle3"].item())


def test_a_trained_labeller_is_used_as_it_is(simulated):
    X = simulated.iloc[:2]
    trained = st.LearnedSleepLabeller().fit(X, X["sleep_wake"])
    features = st.SleepFeatures(["sri"], labeller=FrozenEstimator(trained))
    table = pickle.loads(pickle.dumps(clone(features).fit(X, [60, 70]))).transform(X)
    by_hand = make_pipeline(st.MaskNonWear(), FrozenEstimator(trained), st.SleepRegularity())
    assert_equal(table, by_hand.transform(X))


def test_mixed_rows_get_one_warning_that_names_the_features(week):
    watch, graph = week.with_unit("actiwatch_counts"), week.with_unit("actigraph_counts")
    for X, named, spared in (
        (frame(activity=[watch, graph]), ["sri", "mesor"], ["acrophase_h"]),
        (frame(activity=[watch, watch.resample(30, "sum")]), ["mesor"], ["sri", "acrophase_h"]),
    ):
        for measure in (st.extract_features, st.SleepFeatures().fit_transform):
            (warning,) = [r for r in reasons(lambda: measure(X)) if "not comparable" in r]  # noqa: B023
            names = warning.partition("between them: ")[2].partition(". ")[0].split(", ")
            assert set(named) <= set(names)
            assert not set(spared) & set(names)
    alike = reasons(lambda: st.extract_features(frame(activity=[watch, watch])))
    assert not any("not comparable" in reason for reason in alike)


def test_stages_over_many_nights_are_not_one_night(simulated):
    days = simulated["sleep_wake"].iloc[0]
    table = st.SleepFeatures().fit_transform(frame(hypnogram=[days], sleep_wake=[days]))
    assert ("sri" in table, "tst_min" in table) == (True, False)


@pytest.mark.parametrize("between", ["?", "W"])
def test_a_wearables_stages_are_given_by_the_night(between):
    def sleep(n_rem):
        return f"light:400 W:10 deep:200 R:{n_rem} {between}:2000 "

    nap, unstaged = f"light:60 deep:20 {between}:500 ", f"light:900 {between}:2000 "
    stages = night(sleep(100) + nap + unstaged + sleep(200))
    table = st.SleepFeatures().fit_transform(frame(hypnogram=[stages], sleep_wake=[stages]))
    assert table.filter(regex="^nightly_|n_staged").values.tolist() == [[2, 200, 100, 75]]
    assert "tst_min" not in table


def test_days_of_unbroken_psg_are_measured_whole():
    stages = night("W:20 N2:20 N3:20 R:20 " * 120)
    table = st.SleepFeatures().fit_transform(frame(hypnogram=[stages], sleep_wake=[stages]))
    assert table["rem_min"].item() == 1200


def test_every_built_in_extractor_is_public():
    assert {type(each).__name__ for _, each in standard_extractors()} <= set(st.__all__)


def test_a_series_is_taken_for_the_column_that_it_is_named(simulated):
    X = simulated[["activity"]].iloc[:1]
    assert_equal(
        st.SleepFeatures().fit_transform(X["activity"]), st.SleepFeatures().fit_transform(X)
    )


def test_a_labeller_that_must_learn_is_not_given_the_outcome(simulated):
    with pytest.raises(st.ParameterError, match="FrozenEstimator"):
        st.SleepFeatures(labeller=st.LearnedSleepLabeller()).fit(simulated, simulated["age"])
