import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares
from scipy.special import expit

import sleeptransform as st
from sleeptransform.features.wearable.rhythm.detrended_fluctuation import fluctuation
from tests.factories import frame, night, row

NOON = "2025-03-10 12:00"
HOURS = (np.arange(7 * 1440) / 60 + 12) % 24


def week(values, step_s=60, unit=None):
    return st.Signal(values, step_s=step_s, start=NOON, unit=unit)


def test_dfa_of_noise_and_of_its_running_sum():
    noise = np.random.default_rng(1).normal(size=40_000)
    for values, alpha in ((noise, 0.5), (noise.cumsum(), 1.5)):
        values[5000:5600] = np.nan
        assert row(st.DetrendedFluctuation(), activity=week(values)).tolist() == pytest.approx(
            [alpha] * 3, abs=0.1
        )


@pytest.mark.parametrize("order", [1, 2])
def test_fluctuation_equals_a_fit_of_each_window_without_a_gap(order):
    values = np.random.default_rng(0).gamma(1, 100, 205)
    values[33] = np.nan
    windows = np.nancumsum(values)[:200].reshape(10, 20)[[0, *range(2, 10)]]
    x = np.arange(20)
    residuals = [each - np.polyval(np.polyfit(x, each, order), x) for each in windows]
    assert fluctuation(values, [20], order) == pytest.approx(np.mean(np.square(residuals)) ** 0.5)


def test_dfa_is_the_same_at_any_epoch_and_scale():
    values = np.random.default_rng(0).gamma(1, 100, 4000)
    fine = week(np.repeat(values, 12) / 7, 5, "mg")
    pd.testing.assert_series_equal(
        row(st.DetrendedFluctuation(), activity=fine),
        row(st.DetrendedFluctuation(), activity=week(values)),
    )


def test_dfa_names_the_exponent_that_gaps_cost():
    values = np.random.default_rng(0).normal(size=5000)
    values[::100] = np.nan
    with pytest.warns(st.DataWarning, match="No dfa_alpha2: too few windows"):
        result = row(st.DetrendedFluctuation(gaps="skip"), activity=week(values))
    assert result.notna().tolist() == [1, 1, 0]


def markov_chain():
    rng = np.random.default_rng(0)
    lengths = np.column_stack([rng.geometric(0.05, 4000), rng.geometric(0.2, 4000)]).ravel()
    return np.repeat(np.tile([0.0, 1], 4000), lengths)


def test_kra_and_kar_of_a_markov_chain_in_counts_and_in_enmo():
    active = markov_chain()
    counts = row(st.RestActivityTransitions(), activity=week(30 * active, 15))
    assert counts.tolist() == pytest.approx([0.05, 0.2], rel=0.07)
    enmo = week(np.repeat(4 + 80 * active, 3), 5, "mg")
    assert row(st.RestActivityTransitions(), activity=enmo).tolist() == counts.tolist()


def test_a_gap_is_no_transition():
    active = markov_chain()
    active[::40] = np.nan
    result = row(st.RestActivityTransitions(), activity=week(active, 15))
    assert result["kra"] == pytest.approx(0.05, rel=0.1)


def test_kra_and_kar_equal_pyactigraphys(shared):
    counts = st.read_signal(shared / "data/actigraphy/devices/example_01.AWD.gz")
    assert row(st.RestActivityTransitions(4), activity=counts).tolist() == pytest.approx(
        [0.09144435545, 0.04139759025], abs=1e-10
    )


@pytest.mark.parametrize(("still", "moving", "unit"), [(0, 1, None), (6, 50, "mg")])
def test_fragmentation_of_a_night_with_actiwares_published_statistics(still, moving, unit):
    # 665.5 min, of which 38.75 mobile; 83 immobile bouts, 4 of one minute: 5.82 + 4.82 = 10.64.
    immobile = [4] * 4 + [2] * 3 + [30] * 75 + [235]
    mobile = [2] * 73 + [1] * 9 + [0]
    asleep = np.repeat(np.tile([still, moving], 83), np.column_stack([immobile, mobile]).ravel())
    cells = {
        "activity": week(np.concatenate([[200] * 2400, asleep, [200] * 700]), 15, unit),
        "sleep_wake": night("W:2160 S:2662 W:700", epoch_s=15, start="2025-03-10 13:00"),
    }
    assert row(st.FragmentationIndex(), **cells).round(2).tolist() == [10.64, 5.82, 4.82]
    wider = row(st.FragmentationIndex(short_bouts="up_to_one_minute"), **cells)
    assert wider["short_immobile_bouts_pct"] == pytest.approx(700 / 83)


def test_extended_cosinor_recovers_its_curve_across_midnight():
    curve = 20 + 300 / (1 + np.exp(-8 * (np.cos((HOURS - 23.5) * np.pi / 12) + 0.5)))
    values = curve + np.random.default_rng(0).normal(0, 5, curve.size)
    values[2000:2600] = np.nan
    result = row(st.ExtendedCosinor(), activity=week(values))
    assert result.iloc[:5].tolist() == pytest.approx([20, 300, 170, -0.5, 8], rel=0.02)
    times = ["extended_acrophase_h", "up_mesor_h", "down_mesor_h", "extended_at_bound"]
    assert result[times].tolist() == pytest.approx([23.5, 15.5, 7.5, 0], abs=0.02)
    rss, tss = np.nansum((values - curve) ** 2), np.nanvar(values) * 9480
    plain_rss = tss * (1 - row(st.Cosinor(), activity=week(values))["cosinor_r2"])
    assert result[["pseudo_f", "pseudo_f_over_cosinor"]].tolist() == pytest.approx(
        np.array([(tss - rss) / 4, (plain_rss - rss) / 2]) / (rss / 9475), rel=0.005
    )


def extended_cosinor_by_scipy(signal):
    """Minimum, amplitude, alpha, beta and acrophase, for counts a minute without a time zone."""
    series, plain = signal.to_series().dropna(), row(st.Cosinor(), activity=signal)
    scale, peak_h = series.std(ddof=0), plain["acrophase_h"]
    day = (series / scale).groupby(series.index.hour + series.index.minute / 60)
    hours, means = day.mean().index.to_numpy(), day.mean().to_numpy()
    weights = np.sqrt(day.size().to_numpy() / series.size)

    def residuals(x):
        level = expit(x[3] * (np.cos((hours - x[4]) * np.pi / 12) - x[2]))
        return weights * (x[0] + x[1] * level - means)

    lowest, swing = (plain["mesor"] - plain["amplitude"]) / scale, 2 * plain["amplitude"] / scale
    bounds = [0, 0, -1, 0, peak_h - 12], [np.inf, np.inf, 1, 1000, peak_h + 12]
    first = [max(lowest, 0), swing, 0, 2, peak_h]
    fit = least_squares(residuals, first, "3-point", bounds, x_scale="jac")
    return fit.x * [scale, scale, 1, 1, 1]


def test_the_extended_cosinor_of_patients_is_the_one_that_scipy_finds(shared):
    paths = sorted(shared.glob("data/cohorts/obf_psychiatric/*/*.csv.gz"))[::7]
    assert len(paths) == 20
    with st.collect_problems():
        for signal in st.read_cohort(paths)["activity"]:
            ours = row(st.ExtendedCosinor(), activity=signal)
            names = ["minimum", "amplitude", "alpha", "beta", "acrophase_h"]
            assert ours[[f"extended_{name}" for name in names]].tolist() == pytest.approx(
                extended_cosinor_by_scipy(signal), rel=1e-3, abs=1e-3
            )


def test_a_square_day_is_flagged():
    result = row(
        st.ExtendedCosinor(), activity=week(np.where((HOURS >= 7) & (HOURS < 23), 300, 10))
    )
    names = ["extended_at_bound", "up_mesor_h", "down_mesor_h"]
    assert result[names].tolist() == pytest.approx([1, 7, 23], abs=0.02)


def test_daily_totals_ignore_gaps_and_epochs():
    counts = np.where((HOURS >= 8) & (HOURS < 20), 100.0, 0)
    counts[:500] = np.nan
    for signal in (week(counts), week(np.repeat(counts, 4) / 4, 15)):
        assert row(st.DailyActivity(), activity=signal).tolist() == pytest.approx([72_000, 50])
        assert row(st.DailySteps(), steps=signal).item() == pytest.approx(72_000)
    enmo = week(np.repeat(counts, 12), 5, "mg")
    assert row(st.DailyActivity(), activity=enmo)["mean_activity"] == pytest.approx(50)
    assert row(st.DailySteps(), steps=week([4000, 6000], 86_400)).item() == pytest.approx(5000)


@pytest.mark.parametrize(("unit", "per_mg"), [("mg", 1), ("g", 0.001)])
def test_intensities_of_enmo_have_their_own_cutoffs(unit, per_mg):
    day = np.repeat([20, 60, 150, 500, 5], np.array([500, 120, 30, 10, 780]) * 12)
    cells = {
        "activity": week(np.tile(day, 3) * per_mg, 5, unit),
        "sleep_wake": night("W:660 S:480 W:300 " * 3, epoch_s=60, start=NOON),
    }
    minutes = row(st.PhysicalActivity(), **cells).filter(like="_min")
    assert minutes.tolist() == pytest.approx([800, 120, 30, 10])
    assert row(st.PhysicalActivity([100 * per_mg]), **cells)["active_min"] == pytest.approx(40)


def test_light_past_midnight_and_off_the_wrist():
    lux = np.select([HOURS < 1, HOURS < 9, HOURS < 17], [600.0, 0, 100], 600)
    activity = np.ones(lux.size)
    lux[1440:2400], activity[1440:2400] = 0, np.nan
    result = row(st.LightExposure(), light=week(lux), activity=week(activity))
    assert result.filter(like="above").tolist() == pytest.approx([960, 960, 480, 0])
    names = ["mean_light_lux", "light_timing_h", "first_light_h", "last_light_h"]
    assert result[names].tolist() == pytest.approx([700 / 3, 21, 17, 1], abs=0.02)
    assert row(st.LightExposure(), light=week(lux), enmo=week(activity)).equals(result)
    walked = row(st.DailySteps(), steps=week(lux > 0), activity=week(activity))
    assert walked.item() == pytest.approx(960)


def test_the_standard_table_gives_an_extractor_only_the_rows_that_suit_it():
    lit = week(HOURS)
    X = frame(light=[lit, lit.crop(0, 30_000), week(0 * HOURS), lit.with_unit("W/m2"), None])
    assert st.LightExposure().applies_to(X).tolist() == [True, False, False, False, False]
    labels = night("W:3000", start=NOON)
    X = frame(activity=[lit, week(HOURS, 120), lit], sleep_wake=[labels, labels, None])
    assert st.FragmentationIndex().applies_to(X).tolist() == [True, False, False]
    X = frame(heart_rate=[lit.crop(0, 30_000), lit], hypnogram=[labels, labels])
    assert st.Cosinor(column="heart_rate").applies_to(X).tolist() == [False, True]


@pytest.mark.parametrize(
    "extractor",
    [
        st.RestActivity(),
        st.PhysicalActivity(sleep_wake=None),
        st.SingularSpectrum(),
        st.Cosinor(),
        st.DailyActivity(),
        st.RestActivityTransitions(),
    ],
)
def test_a_watch_that_is_off_every_night_is_told_so(extractor):
    counts = week(np.where((HOURS >= 23) | (HOURS < 7), np.nan, HOURS))
    with pytest.warns(
        st.DataWarning, match=r"(23:00 to 07:00\)|same hours) have no data.*non-wear"
    ):
        assert row(extractor, activity=counts).isna().all()


def test_steps_of_a_device_that_is_off_at_night_come_from_its_worn_days():
    worn = (HOURS >= 8) & (HOURS < 20)
    worn[720:2160] = False
    with pytest.warns(st.DataWarning, match="10 h of wear, since .*20:00 to 08:00"):
        result = row(
            st.DailySteps(), steps=week(10 * worn), activity=week(np.where(worn, 1, np.nan))
        )
    assert result.item() == pytest.approx(7200)


def test_default_thresholds_are_not_applied_in_silence_to_a_device_that_they_do_not_suit():
    cells = {
        "activity": week(5 + markov_chain()[:4320] * 90, unit="tempatilumi_counts"),
        "sleep_wake": night("W:660 S:480 W:300 " * 3, epoch_s=60, start=NOON),
    }
    for kind in (st.RestActivityTransitions, st.FragmentationIndex):
        with pytest.warns(st.DataWarning, match="above this device's noise"):
            assert row(kind(), **cells).isna().all()
        assert row(kind(10), **cells).notna().all()
    with pytest.warns(st.DataWarning, match="not tempatilumi_counts"):
        assert row(st.PhysicalActivity(), **cells).isna().all()


def test_cutoffs_for_the_hip_are_not_applied_to_counts_of_unknown_make():
    counts = week(np.where(HOURS < 1, 6000, 50))
    with pytest.warns(st.DataWarning, match="unknown make.*cutoffs="):
        assert row(st.PhysicalActivity(sleep_wake=None), activity=counts).isna().all()
    known = row(st.PhysicalActivity(sleep_wake=None), activity=counts.with_unit("actigraph_counts"))
    assert known["vigorous_min"] == pytest.approx(60)
    for asked in ({"other_counts": "hip"}, {"cutoffs": (100, 1952, 5725)}):
        assert row(st.PhysicalActivity(sleep_wake=None, **asked), activity=counts).equals(known)
