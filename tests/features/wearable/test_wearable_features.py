import numpy as np
import pandas as pd
import pytest
from scipy.linalg import hankel

import sleeptransform as st
from sleeptransform.features.wearable.rhythm.singular_spectrum import fit_daily_rhythm
from sleeptransform.features.wearable.rhythm.ssa import Trajectories
from tests.factories import labels, night, row
from tests.shared_data import expected

DAY = "W:660 S:480 W:300"  # From noon: asleep from 23:00 to 07:00.
NOON = "2025-03-10 12:00"


def days(*each, epoch_s=60, start=NOON):
    return st.Hypnogram(
        np.repeat(labels(" ".join(each)), 60 // epoch_s), epoch_s=epoch_s, start=start
    )


def sri(hypnogram, **options):
    return row(st.SleepRegularity(**options), sleep_wake=hypnogram)["sri"]


def wave(peak_h, start=NOON, n_days=7, drift_h=0):
    hours = np.arange(n_days * 1440) / 60 + pd.Timestamp(start).hour
    return st.Signal(
        100 + 40 * np.cos(2 * np.pi * (hours - peak_h) / (24 + drift_h)), step_s=60, start=start
    )


def test_sri_at_its_landmarks():
    assert sri(days(*[DAY] * 7)) == 100
    assert sri(days(*[DAY] * 3, "W:600 ?:700 W:140", *[DAY] * 3)) == 100
    assert sri(days(*["S:1440", "W:1440"] * 4)) == -100
    assert abs(sri(days(*np.random.default_rng(0).choice(["S", "W"], 20160)))) < 3


def test_sri_is_the_same_at_30_and_60_s():
    week = [DAY, "W:720 S:480 W:240"] * 3
    assert sri(days(*week)) == sri(days(*week, epoch_s=30)) == pytest.approx(200 * 22 / 24 - 100)


@pytest.mark.parametrize("first", ["2025-03-27", "2025-10-23"])
def test_sri_follows_the_clock_across_a_change(first):
    times = pd.date_range(first, periods=7 * 1440, freq="min", tz="Europe/Berlin")
    week = st.Hypnogram(
        np.where((times.hour >= 23) | (times.hour < 7), "S", "W"), epoch_s=60, start=times[0]
    )
    assert sri(week) == 100
    assert sri(week, pairing="elapsed") == pytest.approx(100 - 200 * 2 / 144)
    assert row(st.SleepTiming(), sleep_wake=week)[
        ["sleep_offset_h", "sleep_offset_sd_h"]
    ].tolist() == pytest.approx([7, 0])


@pytest.mark.parametrize(
    ("week", "options", "reason"),
    [
        ([DAY] * 4, {}, "4.00 days are scored"),
        (["W:1440"] * 7, {}, "both sleep and wake"),
        (["?:180 W:480 S:480 W:300"] * 7, {"min_hours_per_day": 22}, "0.00 days are scored"),
    ],
)
def test_sri_says_why_it_is_missing(week, options, reason):
    with pytest.warns(st.DataWarning, match=f"rec: No SRI.*{reason}"):
        assert np.isnan(sri(days(*week), **options))


def test_timing_of_a_week_with_a_nap_an_awakening_and_a_lost_night():
    week = days(
        "W:120 S:40 W:500 S:200 W:20 S:260 W:300",
        "W:120 S:40 W:400 ?:700 W:180",
        "W:780 S:360 W:300",
    )
    nights = st.nightly_sleep(week)
    assert nights["valid"].tolist() == [True, False, True]
    assert nights.iloc[0][
        ["tst_min", "waso_min", "n_awakenings", "n_naps", "nap_min"]
    ].tolist() == [460, 20, 1, 1, 40]
    result = row(st.SleepTiming(), sleep_wake=week)
    assert result[
        ["sleep_onset_cos", "sleep_onset_sd_h", "sleep_offset_h", "main_tst_min", "n_nights"]
    ].tolist() == pytest.approx([1, 2**0.5, 7, 410, 2])
    assert result[["night_sleep_min", "day_sleep_min"]].tolist() == pytest.approx([410, 80 / 3])


@pytest.mark.parametrize("peak_h", [2, 8, 14.5, 21])
@pytest.mark.parametrize("start", ["2025-03-10 00:00", "2025-03-10 17:00"])
@pytest.mark.parametrize("harmonics", [1, 2])
def test_acrophase_is_a_clock_time(peak_h, start, harmonics):
    signal = wave(peak_h, start)
    signal = signal.with_values(np.where(np.arange(10080) % 1000 < 200, np.nan, signal.values))
    result = row(st.Cosinor(harmonics=harmonics), activity=signal)
    assert result[["mesor", "amplitude", "acrophase_h", "cosinor_r2"]].tolist() == pytest.approx(
        [100, 40, peak_h, 1]
    )


@pytest.mark.parametrize("extractor", [st.Cosinor(), st.SingularSpectrum(), st.RestActivity()])
def test_rhythms_need_a_clock_for_times_and_enough_data_for_anything(extractor):
    with pytest.warns(st.DataWarning, match="rec: The recording has no clock"):
        result = row(extractor, activity=st.Signal(wave(3).values, step_s=60))
    assert result.filter(regex="(acrophase|start)_h").isna().all()
    assert result.notna().any()
    with pytest.warns(st.DataWarning, match="rec: .*too short"):
        assert row(extractor, activity=wave(3).crop(0, 6 * 3600)).isna().all()


# The FFT takes 200 samples as they are, and fills up 203 to 216. With 40, the window is over half.
@pytest.mark.parametrize(("n", "window"), [(200, 25), (203, 25), (203, 24), (50, 25), (40, 25)])
def test_ssa_equals_a_dense_svd(n, window):
    values = 5 + np.sin(np.arange(n) / 4) + np.random.default_rng(0).normal(0, 0.3, n)
    u, s, vt = np.linalg.svd(hankel(values[:window], values[window - 1 :]), full_matrices=False)
    matrix = Trajectories(values, window)
    shares, patterns = matrix.leading(5)
    np.testing.assert_allclose(shares, s[:5] ** 2 / np.sum(s**2))
    groups = [[0], [1], [2], [3], [4], [0, 1, 2]]
    for group, series in zip(groups, matrix.series(patterns, groups), strict=True):
        flipped = ((s[group] * u[:, group]) @ vt[group])[::-1]
        means = [flipped.diagonal(d).mean() for d in range(1 - window, n - window + 1)]
        np.testing.assert_allclose(series, means, atol=1e-8)


@pytest.mark.parametrize("spikes", [[40, 226, 307, 314], [40, 122, 128, 198]])
def test_a_few_spikes_in_a_flat_line_have_no_ssa(spikes):
    values = np.isin(np.arange(417), spikes).astype(float)
    with pytest.warns(st.DataWarning, match="daily pair"):
        result = row(st.SingularSpectrum(), activity=st.Signal(values, step_s=900, start="00:00"))
    assert result.isna().all()


def test_ssa_follows_a_shifting_rhythm():
    signal = wave(15, "2025-03-10 00:00", drift_h=0.5)
    noisy = signal.with_values(signal.values + np.random.default_rng(0).normal(0, 20, 10080))
    np.testing.assert_allclose(
        fit_daily_rhythm(noisy).peaks_s / 3600, 15 + 24.5 * np.arange(7), atol=0.25
    )
    result = row(st.SingularSpectrum(), activity=noisy)
    assert result[["ssa_period_h", "ssa_acrophase_h", "ssa_trend"]].tolist() == pytest.approx(
        [24.5, 16.5, 100], rel=0.01
    )


@pytest.mark.parametrize("method", ["cosinor", "ssa"])
def test_phase_angle_of_heart_rate(method):
    result = row(
        st.PhaseAngle(method, column="heart_rate"), heart_rate=wave(15), sleep_wake=days(*[DAY] * 7)
    )
    assert result.tolist() == pytest.approx([8, 16], abs=0.02)


def test_rest_activity_of_identical_days_with_a_gap():
    values = np.tile(np.repeat([10.0, 0, 10, 100, 10], [1, 5, 3, 10, 5]), 4)
    whole = row(st.RestActivity(), activity=st.Signal(values, step_s=3600, start="2025-03-10"))
    assert whole["intradaily_variability"] == pytest.approx(
        96 * np.sum(np.diff(values) ** 2) / (95 * 96 * values.var())
    )
    values[30:40] = np.nan
    result = row(st.RestActivity(), activity=st.Signal(values, step_s=3600, start="2025-03-10"))
    names = ["interdaily_stability", "l5", "l5_start_h", "m10", "m10_start_h", "relative_amplitude"]
    assert result[names].tolist() == pytest.approx([1, 0, 1, 100, 9, 1])


def test_physical_activity_leaves_out_sleep_and_gaps():
    counts = np.tile(np.repeat([25.0, 100, 1000, 0], [600, 60, 10, 2210]), 3)
    counts[100:2000] = np.nan
    result = row(
        st.PhysicalActivity(),
        activity=st.Signal(counts, step_s=30, start=NOON, unit="actigraph_counts"),
        sleep_wake=days(*[DAY] * 3),
    )
    assert result.filter(like="_min").tolist() == pytest.approx([925, 30, 5, 0], abs=0.01)
    assert result[["light_bouts_per_day", "moderate_bouts_per_day"]].tolist() == pytest.approx(
        [1, 0]
    )


def test_epochs_must_divide_a_day():
    with pytest.raises(st.DataError, match="do not divide a day"):
        sri(night("S W", epoch_s=7))


@pytest.mark.filterwarnings("ignore:test_sample_rpx_fr. The labels have 19 h of sleep")
def test_the_actiware_exports(shared):
    X = st.read_cohort(shared / "data/actigraphy/devices/*rpx*")
    ours = pd.concat(
        [each.transform(X) for each in (st.SleepRegularity(), st.SleepTiming(), st.Cosinor())],
        axis=1,
    )
    ours["r2"] = ours["cosinor_r2"]
    ours[["epoch_s", "n_epochs", "n_scored", "n_sleep"]] = [
        [each.epoch_s, each.n_epochs, sum(each.stages != "?"), sum(each.stages == "S")]
        for each in X["sleep_wake"]
    ]
    theirs = expected(shared, "actiware.csv")
    np.testing.assert_allclose(ours.loc[theirs.index, theirs.columns], theirs, rtol=1e-7)
