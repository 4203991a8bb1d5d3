import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV

import sleeptransform as st
from sleeptransform.labellers.two_states import best_path
from tests.factories import frame, labels
from tests.labellers import real_sets
from tests.shared_data import mmash

DAY = "W:120 S:60 W:480 S:200 W:40 S:200 W:340 "  # From noon: a nap, and a night with an awakening.
START = "2025-03-10 12:00"


def simulate(bouts):
    """Simulated counts and heart rate by the minute, and the labels that they were drawn from."""
    stages, rng = np.array(labels(bouts)), np.random.default_rng(0)
    asleep, gap = stages == "S", np.where(stages == "?", np.nan, 0)
    stirring = (rng.random(stages.size) < 0.15) * rng.gamma(1.5, 30, stages.size)
    counts = np.rint(np.where(asleep, stirring, rng.gamma(1.5, 300, stages.size)))
    rate = np.where(asleep, 55, 75) + rng.normal(0, np.where(asleep, 1, 5))
    return (
        st.Signal(counts + gap, step_s=60, start=START),
        st.Signal(rate + gap, step_s=60, start=START, unit="bpm"),
        st.Hypnogram(stages, epoch_s=60, start=START),
    )


def predict(signal, **options):
    return st.RestSleepLabeller(**options).predict([signal])[0]


def test_best_path_is_the_best_of_all():
    paths = (np.arange(2**10)[:, None] >> np.arange(10)) % 2
    for evidence in np.random.default_rng(0).normal(size=(30, 10)):
        gains = paths @ evidence - 0.8 * np.abs(np.diff(paths)).sum(axis=1)
        assert best_path(evidence, 0.8).tolist() == paths[np.argmax(gains)].tolist()


@pytest.mark.parametrize("switch_cost", [0, 0.3, 2, 10, 1e4])
@pytest.mark.parametrize("share_missing", [0, 0.3])
def test_best_path_of_many_runs_gains_as_much_as_any(switch_cost, share_missing):
    rng = np.random.default_rng(0)
    evidence = rng.normal(size=5000) + 0.5 * np.sin(np.arange(5000) / 100)
    evidence[rng.random(5000) < share_missing] = np.nan
    marked = unmarked = 0
    for value in np.nan_to_num(evidence):
        marked, unmarked = (
            max(marked, unmarked - switch_cost) + value,
            max(unmarked, marked - switch_cost),
        )
    path = best_path(evidence, switch_cost)
    gain = np.nansum(evidence[path]) - switch_cost * np.count_nonzero(np.diff(path))
    assert gain == pytest.approx(max(marked, unmarked), abs=1e-9)


@pytest.mark.parametrize("step_s", [5, 30, 45, 60, 120, 300])
@pytest.mark.parametrize("noise", [0, 3])
def test_naps_and_awakenings_at_any_epoch_with_or_without_zeros(step_s, noise):
    counts, _, truth = simulate(DAY * 3)
    floor = noise * np.random.default_rng(1).gamma(4, 1, counts.n_samples)
    found = predict(counts.with_values(counts.values + floor).resample(step_s))
    assert st.agreement(truth, found)["kappa"] > 0.93
    at_min = np.array([150, 400, 880, 1000])
    assert found.stages[(at_min * 60 // found.epoch_s).astype(int)].tolist() == list("SWWS")


def test_neither_the_scale_nor_the_clock_matters():
    counts = simulate(DAY * 2)[0]
    other = st.Signal(counts.values / 1024 + 2, step_s=60, start="2025-03-10 02:00")
    assert predict(other).stages.tolist() == predict(counts).stages.tolist()


@pytest.mark.parametrize("sleep_h", [3, 8, 12, 16])
def test_no_amount_of_sleep_is_assumed(sleep_h):
    counts, rate, truth = simulate(f"W:{1380 - 60 * sleep_h} S:{60 * sleep_h} W:60 " * 4)
    for signal in (counts, rate):
        assert abs(st.agreement(truth, predict(signal))["tst_error_min"]) / 4 < 20


def test_sleep_in_many_short_bouts():
    counts, _, truth = simulate("W:130 S:70 W:50 S:110 " * 12)
    assert st.agreement(truth, predict(counts))["kappa"] > 0.95


def test_gaps_are_unscored_and_do_not_hide_a_nap():
    counts, _, truth = simulate(DAY + "W:100 ?:900 W:440 " + DAY)
    values = np.where(np.arange(counts.n_samples) % 2, np.nan, counts.values)
    found = predict(counts.with_values(values))
    assert ((found.stages == "?") == np.isnan(values)).all()
    assert found.stages[150] == "S"
    assert st.agreement(truth, found)["kappa"] > 0.95


def test_sparse_heart_rate_is_bridged():
    _, rate, truth = simulate("W:660 S:480 W:300 " * 3)
    sparse = rate.with_values(np.where(np.arange(rate.n_samples) % 5, np.nan, rate.values))
    scores = st.agreement(truth, predict(sparse))
    assert scores["kappa"] > 0.95
    assert scores["compared_min"] > 4300


def test_a_flat_line_is_unscored_by_day_and_sleep_amid_sleep():
    counts = simulate("W:660 S:480 W:300 " * 3)[0]
    values = counts.values.copy()
    values[200:290] = values[800:890] = 0
    assert predict(counts.with_values(values)).stages[[250, 850]].tolist() == ["?", "S"]
    assert predict(counts.with_values(values), max_still_min=None).stages[250] == "S"
    values[2000:] = 0
    with pytest.warns(st.DataWarning, match="does not change for 5.% of the time"):
        assert set(predict(counts.with_values(values)).stages[2000:]) == {"?"}


def test_a_device_that_gives_zero_all_night():
    counts, _, truth = simulate("W:660 S:480 W:300 " * 3)
    assert predict(counts.with_values((counts.values + 1) * (truth.stages == "W"))) == truth


def test_a_lone_flat_night_is_sleep_with_a_warning():
    counts, _, truth = simulate("S:8 W:32 " * 16 + "W:20 S:480 W:300")
    with pytest.warns(st.DataWarning, match="taken for still sleep"):
        found = predict(counts.with_values((counts.values + 1) * (truth.stages == "W")))
    assert set(found.stages[660:1140]) == {"S"}


@pytest.mark.parametrize(
    ("signal", "cause"),
    [
        (simulate("W:660 ?:480 W:300 " * 3)[0], "missing for most of every night"),
        (st.Signal(np.zeros(3000), step_s=60), "never changes"),
        (st.Signal(np.full(1200, 0.1), step_s=120), "never changes"),
    ],
)
def test_no_sleep_is_found_where_none_was_seen(signal, cause):
    with pytest.warns(st.DataWarning, match=cause):
        assert set(predict(signal).stages) == {"?"}


def test_its_parameters_can_be_searched():
    counts, _, truth = simulate("W:200 S:25 W:435 S:480 W:300 " * 2)
    search = GridSearchCV(st.RestSleepLabeller(), {"min_sleep_min": [45, 15]}, cv=2)
    assert search.fit([counts] * 2, [truth] * 2).best_params_ == {"min_sleep_min": 15}


def test_each_labeller_warns_of_the_other_kind_of_recording():
    _, days, days_truth = simulate(DAY * 2)
    _, night, night_truth = simulate("W:30 S:200 W:20 S:200 W:10")
    for_days = [
        st.RestSleepLabeller(column="heart_rate"),
        st.HeartRateSleepLabeller(),
        st.LearnedSleepLabeller().fit([days], [days_truth]),
    ]
    for_nights = [
        st.HeartRateSleepLabeller(0.8),
        st.LearnedSleepLabeller().fit([night], [night_truth]),
        st.InBedSleepLabeller(column="heart_rate").fit([night], [night_truth]),
    ]
    for labellers, suited, unsuited, words in (
        (for_days, days, night, "set for whole days"),
        (for_nights, night, days, "set for a night"),
    ):
        for labeller in labellers:
            with st.collect_problems() as problems:
                labeller.predict([suited, unsuited])
            assert [(each.record, words in each.reason) for each in problems] == [("1", True)]


@pytest.fixture(scope="module")
def weeks(shared):
    return real_sets.melidos(shared)


@pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
@pytest.mark.slow
@pytest.mark.parametrize("mask", [lambda X: X, st.AutoNonWear().transform], ids=["", "masked"])
def test_real_weeks(mask, weeks):
    def label(X):
        return st.RestSleepLabeller().predict(mask(X))

    assert st.agreement(weeks["truth"], label(weeks))["kappa"].mean() >= 0.86
    spliced = real_sets.spliced(weeks)
    found = label(spliced)
    for stage in "SW":
        assert real_sets.share_found(spliced["truth"], found, stage).mean() >= 0.8
    short, long = (real_sets.daily_sleep_h(label(real_sets.rebuilt(weeks, h))) for h in (4, 12))
    assert np.mean(long - short) >= 6.5


@pytest.mark.slow
def test_another_device_and_heart_rate(shared):
    X = mmash(shared, more=True)
    kappas = st.agreement(X["truth"], st.RestSleepLabeller().predict(X))["kappa"]
    assert kappas.mean(skipna=False) >= 0.82
    days = real_sets.altered_days(X)
    for name in ("As recorded", "One reading in 5 min"):
        labels = st.RestSleepLabeller(column="heart_rate").predict(X.assign(heart_rate=days[name]))
        scores = st.agreement(X["truth"], labels)
        assert scores["kappa"].mean(skipna=False) >= (0.88 if name == "As recorded" else 0.85)
        assert scores["tst_error_min"].abs().max() <= 240


def test_a_quiet_day_is_not_sleep():
    level, noise = np.repeat([[95, 66, 55, 95], [6, 2.5, 1, 6]], [200, 600, 420, 220], axis=1)
    rate = st.Signal(np.random.default_rng(0).normal(level, noise), step_s=60, unit="bpm")
    assert np.sum(predict(rate).stages == "S") == pytest.approx(420, abs=20)


def test_stillness_that_the_mask_has_kept_is_not_unscored_again():
    counts = simulate("W:660 S:480 W:300 " * 3)[0]
    X = frame(activity=counts.with_values(counts.values * ((np.arange(4320) - 660) // 100 != 0)))
    X["non_wear"] = st.Events([], [], "non-wear")
    assert "?" not in st.AutoSleepLabeller().predict(X)[0].stages
    assert "?" in st.AutoSleepLabeller(keep_stillness=False).predict(X)[0].stages


@pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
@pytest.mark.parametrize("raised", [(4, 5), (9, 11), (12, 16)])
def test_a_night_on_a_raised_floor_is_sleep(raised):
    rng, minute = np.random.default_rng(0), np.arange(5 * 1440)
    asleep = minute % 1440 >= 960
    counts = np.where(asleep, 150 * (minute % 20 == 0), rng.gamma(1.2, 250, minute.size))
    floor = np.where(minute // 1440 == 2, rng.integers(*raised, minute.size), 0)
    signal = st.Signal(np.maximum(counts, floor), step_s=60, start="2025-03-10 07:00")

    def minutes_wrong(**rules):
        labels = st.RestSleepLabeller(max_still_min=None, **rules).predict([signal])[0]
        return np.sum((labels.stages == "S") != asleep)

    assert minutes_wrong() < 15
    assert minutes_wrong(floor="fixed") > 400
    old = st.extract_features(
        pd.DataFrame({"activity": [signal]}),
        features=["timing"],
        non_wear="keep",
        rest_floor="fixed",
    )
    assert old["sleep_24h_min"].item() < 400


@pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
def test_quiet_days_are_not_sleep_when_the_watch_is_charged_on_most_nights():
    rng, hour = np.random.default_rng(0), np.arange(7 * 1440) / 60  # From 07:00
    asleep, is_quiet = hour % 24 >= 16, (hour % 24 >= 6) & (hour % 24 < 11)
    rate = np.select([asleep, is_quiet], [55, 70], 85) + rng.normal(0, np.where(asleep, 1, 3))
    worn = ~asleep | (hour > 4.5 * 24)
    signal = st.Signal(np.where(worn, rate, np.nan), step_s=60, start="2025-03-10 07:00")
    labels = st.RestSleepLabeller(column="heart_rate").predict([signal])[0]
    assert np.sum((labels.stages == "S") != (asleep & worn)) < 30
