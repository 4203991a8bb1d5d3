import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from sleeptransform.numerics.runs import true_runs
from tests.factories import frame, labels, night

ACTILIFE = "data/actigraphy/actilife/GT3XPlus-RawData-Day01"


def label(counts, step_s=60, **options):
    return (
        st.ActivitySleepLabeller(**options)
        .predict([st.Signal(counts, step_s=step_s)])[0]
        .stages.tolist()
    )


def test_scripps_weights_look_ten_back_and_two_ahead():
    spike = np.where(np.arange(30) == 10, 1, 0)
    assert label(800 * spike, 30, algorithm="scripps") == labels("S:8 W:13 S:9")
    assert label(170 * spike, 30, algorithm="scripps") == labels("S:10 W:2 S:18")


def test_counts_are_summed_and_a_coarser_epoch_is_refused():
    counts = np.random.default_rng(0).poisson(np.repeat([0, 90, 3], 120))
    assert label(counts, 10) == label(counts.reshape(-1, 6).sum(axis=1))
    with pytest.raises(st.DataError, match="scripps needs epochs of 30 s"):
        label(counts, 60, algorithm="scripps")


@pytest.mark.parametrize("algorithm", ["cole_kripke", "sadeh", "oakley"])
def test_a_gap_is_neither_sleep_nor_wake(algorithm):
    result = label(np.repeat([0, np.nan, 5000], 20), algorithm=algorithm, rescore=True)
    assert result[:15] + result[20:40] + result[45:] == labels("S:15 ?:20 W:15")


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("W:3 S:20 W:4 S:20", "W:3 S:20 W:5 S:19"),
        ("W:10 S:20 W:15 S:20", "W:13 S:17 W:19 S:16"),
        ("W:10 S:6 W:10 S:7 W:10", "W:29 S:4 W:10"),
        ("W:20 S:10 W:20", "W:50"),
    ],
)
def test_webster_rules(before, after):
    counts = np.where(np.array(labels(before)) == "W", 41, 0)
    assert label(counts, algorithm="oakley") == labels(before)
    assert label(counts, algorithm="oakley", rescore=True) == labels(after)


def test_non_wear_allows_a_short_spike_between_long_zeros():
    counts = np.repeat([9, 0, 5, 0, 9, 0, 9], [10, 60, 2, 40, 3, 89, 10])
    masked = st.MaskNonWear().transform([st.Signal(counts, step_s=60)])["activity"][0]
    assert np.flatnonzero(np.isnan(masked.values)).tolist() == list(range(10, 112))


@pytest.mark.parametrize(
    ("algorithm", "column"), [("cole_kripke", "cole-kripke"), ("sadeh", "sadeh")]
)
def test_equals_actilife(algorithm, column, shared):
    path = shared / f"{ACTILIFE}-sleep-awake.csv.gz"
    ours = st.ActivitySleepLabeller(algorithm).predict([st.read_signal(path, "activity")])[0]
    assert ours.n_epochs == 1500
    assert ours == st.read_hypnogram(path, column=column)


def test_choi_equals_actilife(shared):
    counts = st.read_signal(shared / f"{ACTILIFE}-10sec60sec.csv.gz", "activity")
    periods = pd.read_csv(shared / f"{ACTILIFE}-Choi-periods.csv").query("not wear")
    settings = periods.groupby(["min_period_len", "spike_tolerance", "min_window_len"])
    assert len(settings) == 3
    for setting, theirs in settings:
        masked = st.MaskNonWear(*setting).transform([counts])["activity"][0].to_series()
        starts, stops = true_runs(masked.isna().to_numpy())
        assert [f"{t.isoformat()}Z" for t in masked.index[starts]] == theirs[
            "period_start"
        ].tolist()
        assert (stops - starts).tolist() == theirs["length"].tolist()


def test_oakley_equals_actiware_but_for_one_epoch(shared):
    X = st.read_cohort(shared / "data/actigraphy/devices/*rpx*")
    ours, theirs = (
        np.concatenate([each.stages for each in column])
        for column in (st.ActivitySleepLabeller("oakley").predict(X), X["sleep_wake"])
    )
    assert (np.sum(theirs != "?"), np.sum((ours != theirs) & (theirs != "?"))) == (71290, 1)


def test_angle_labeller_finds_the_night_in_the_ggir_series(shared):
    X = st.AngleSleepLabeller().transform(st.read_cohort(shared / "data/actigraphy/ggir/*.gz"))
    (found,) = st.nightly_sleep(X["sleep_wake"].item()).itertuples()
    assert (found.onset_h, found.offset_h) == pytest.approx((22, 8), abs=1)


def test_angle_labeller_takes_three_axes():
    still = np.repeat([False, True, False, True, False], np.array([60, 120, 70, 40, 60]) * 60)
    tilt = np.where(
        still, 0.3, np.repeat(np.random.default_rng(0).uniform(-1, 1, still.size // 5), 5)
    )
    axes = {"acc_x": np.cos(tilt), "acc_y": 0 * tilt, "acc_z": np.sin(tilt)}
    X = frame(**{name: st.Signal(values, step_s=1) for name, values in axes.items()})
    asleep_min = np.flatnonzero(st.AngleSleepLabeller().predict(X)[0].stages == "S") / 12
    assert asleep_min[[0, -1]] == pytest.approx([60, 180], abs=1)


def test_a_night_missing_from_the_diary_is_not_wake():
    hours = np.array([[0, 8], [3, 1], [48, 8], [60, 2]]) * 3600
    diary = st.Events(*hours.T, ["sleep", "awake", "sleep", "non-wear"], start="2025-03-10 23:00")
    X = frame(diary=diary, activity=st.Signal(np.ones(75), step_s=3600, start="2025-03-10 12:00"))
    expected = night(
        "W:11 S:3 W S:4 W:5 ?:24 W:11 S:8 W:4 ?:2 W:2", epoch_s=3600, start="2025-03-10 12:00"
    )
    with pytest.warns(st.DataWarning, match="24 h from 2025-03-11 12:00"):
        assert st.DiarySleepLabeller(epoch_s=3600).predict(X)[0] == expected


def test_naps_do_not_hide_a_night_missing_from_the_diary():
    diary = st.Events(
        np.array([0, 16, 35, 48]) * 3600, np.array([8, 1, 1, 8]) * 3600, "sleep", start="23:00"
    )
    stages = st.DiarySleepLabeller(epoch_s=3600).predict([diary])[0].stages.tolist()
    assert stages == labels("W S:8 W:5 ?:3 S ?:18 S ? W:11 S:8 W")


def test_a_short_gap_does_not_end_non_wear():
    counts = st.Signal(np.repeat([500, 0, np.nan, 0, 500], [60, 80, 5, 80, 60]), step_s=60)
    assert np.isnan(st.MaskNonWear().transform([counts])["activity"][0].values).sum() == 165
