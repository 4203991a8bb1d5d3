"""MaskOffWrist, on simulated weeks and on real patients."""

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from tests.preprocessing import patients

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")

HOURS = np.arange(7 * 1440) / 60 + 12  # From the midnight before the start
ASLEEP = (HOURS % 24 >= 23) | (HOURS % 24 < 7)


def week(turn_every_min=12):
    """Simulated counts: awake from 07:00 to 23:00, and still but for turns in between."""
    rng = np.random.default_rng(0)
    turns = np.arange(HOURS.size) % turn_every_min == 0
    return np.rint(np.where(ASLEEP, turns * 120, rng.gamma(1.2, 250, HOURS.size)))


def during(day, hour, hours):
    return (24 * day + hour <= HOURS) & (24 * day + hour + hours > HOURS)


def masked(values, step_s=60):
    counts = st.Signal(values, step_s=step_s, start="2025-03-10 12:00")
    result = st.MaskOffWrist().transform([counts])["activity"].item()
    return np.isnan(result.values) & ~np.isnan(counts.values)


def assert_masks(values, off, slack_min=10):
    assert np.sum(masked(values) != off) <= slack_min


@pytest.mark.parametrize("turn_every_min", [12, 100, 200])
def test_still_sleep_is_kept_and_an_afternoon_and_a_night_off_are_found(turn_every_min):
    values = week(turn_every_min)
    assert not masked(values).any()
    off = during(2, 13, 3) | during(4, 21, 12)
    assert_masks(np.where(off, 0, values), off)


@pytest.mark.parametrize(("hour", "hours"), [(0.5, 5), (23.5, 6.5), (23, 7)])
def test_long_still_spells_inside_some_nights_are_sleep(hour, hours):
    assert not masked(np.where(during(1, hour, hours) | during(3, hour, hours), 0, week())).any()


def test_as_long_a_spell_that_begins_in_the_evening_is_not_sleep():
    off = during(3, 19, 7)
    assert_masks(np.where(off, 0, week()), off, slack_min=12)


@pytest.mark.parametrize(("level", "noise"), [(45, 6), (100, 2), (2000, 100)])
def test_days_at_one_level_with_noise(level, noise):
    off = during(4, 15, 72)
    hum = np.random.default_rng(1).normal(level, noise, HOURS.size)
    assert_masks(np.where(off, hum, week()), off)


def test_nights_off_are_found_in_noise_if_other_nights_show_life():
    off = ASLEEP & (HOURS < 5 * 24 - 12)
    noise = np.random.default_rng(1).uniform(5, 10, HOURS.size)
    assert_masks(np.where(off, 0, week()) + noise, off)


def test_a_still_nap_is_kept_for_a_still_sleeper_only():
    nap = during(3, 14, 2)
    assert not masked(np.where(nap, 0, week(100))).any()
    assert_masks(np.where(nap, 0, week()), nap)


def test_a_day_in_bed_is_kept():
    turns = 120 * (np.arange(HOURS.size) % 55 == 0)
    assert not masked(np.where(during(3, 7, 16) | ASLEEP, turns, week())).any()


@pytest.mark.parametrize("level", [(0, 1), (5, 10), (8, 9)])
def test_a_table_need_not_read_zero(level):
    off = during(1, 10, 4) | during(5, 15, 99)
    table = np.random.default_rng(1).integers(*level, HOURS.size)
    assert_masks(np.where(off, table, week()), off)


def test_a_night_on_a_table_that_is_knocked():
    off = during(3, 22, 9.5)
    knocks = 200 * (np.arange(HOURS.size) % 190 == 0)
    assert_masks(np.where(off, knocks, week()), off, slack_min=30)


@pytest.mark.parametrize(("first_day", "every_min"), [(5, 70), (5, 200), (2, 240)])
def test_jolts_in_the_post(first_day, every_min):
    off = during(first_day, 12, 48)
    jolts = np.arange(HOURS.size) % every_min > every_min - 15
    values = np.where(off, jolts * np.random.default_rng(1).gamma(2, 200, HOURS.size), week())
    assert_masks(values, off, slack_min=15)


def test_a_stuck_sensor_but_not_a_device_with_few_levels():
    stuck = during(2, 9, 1.5) | during(4, 0, 30)
    assert_masks(np.where(stuck, 5000, week()), stuck, slack_min=0)
    assert not masked(np.where(ASLEEP, week(), 300)).any()


@pytest.mark.parametrize(("scale", "floor", "noise"), [(1e-3, 0, 0), (37, 500, 0), (1, 40, 3)])
def test_scale_floor_and_noise_make_no_difference(scale, floor, noise):
    off = during(2, 13, 3) | during(4, 21, 12)
    jitter = np.random.default_rng(1).normal(0, noise, HOURS.size)
    assert_masks(scale * np.where(off, 0, week(100)) + floor + jitter, off)


@pytest.mark.parametrize("step_s", [1, 15, 45, 120, 300, 900])
def test_any_epoch_length(step_s):
    off = during(2, 13, 3) | during(4, 21, 12)
    values = st.Signal(np.where(off, 0, week(100)), step_s=60).resample(step_s, "sum").values
    expected = st.Signal(off, step_s=60).resample(step_s).values > 0.5
    assert np.sum(masked(values, step_s) != expected) * step_s <= 900


@pytest.mark.parametrize("step_s", [900, 3600, 7200, 86_400])
def test_long_epochs_do_not_turn_sleep_into_non_wear(step_s):
    values = np.where(ASLEEP, np.random.default_rng(1).permutation(week()) < 30, 1) * week(1)
    assert not masked(st.Signal(values, step_s=60).resample(step_s, "sum").values, step_s).any()


def test_nights_in_which_noise_hides_the_turns_are_kept():
    noise = np.random.default_rng(1).poisson(4, HOURS.size)
    off = during(2, 13, 3)
    with pytest.warns(st.DataWarning, match="7 nights have no sign of life"):
        assert_masks(np.where(ASLEEP | off, 0, week()) + noise, off)


def test_brief_gaps_do_not_hide_a_table():
    off, gaps = during(2, 13, 3), np.arange(HOURS.size) % 50 < 5
    assert_masks(np.where(gaps, np.nan, np.where(off, 0, week())), off & ~gaps)


@pytest.mark.parametrize(
    ("values", "n_masked"),
    [([5], 0), ([np.nan] * 200, 0), ([7] * 240, 0), ([0] * 240, 240), ([8] * 3000, 3000)],
)
def test_recordings_without_movement(values, n_masked):
    assert masked(values).sum() == n_masked


def test_the_standard_table_keeps_still_nights_unless_choi_is_asked_for():
    X = pd.DataFrame({"activity": [st.Signal(week(100), step_s=60)]})
    for setting, is_masked in (("auto", False), ("choi", True)):
        table = st.SleepFeatures(["non_wear"], non_wear=setting).fit_transform(X)
        assert (table["non_wear_masked_min"].item() > 0) == is_masked


def test_the_report_of_a_watch_in_the_post(shared):
    X = st.read_cohort(shared / "data/reports/watch_in_the_post/wrist.csv.gz")
    table = st.extract_features(X, features=["rest_activity"])
    assert table["interdaily_stability"].item() == pytest.approx(0.98, abs=0.01)


@pytest.mark.slow
def test_the_targets_on_real_patients(shared):
    people, detector = list(patients.read_people(shared).values()), st.MaskOffWrist()
    assert patients.night_masked_pct(detector, people) <= 1.5
    assert patients.found_pct(detector, people, "afternoons") >= 88
    assert patients.found_pct(detector, people, "one_night") >= 97
    lose_nights, wrong_stability = patients.people_harmed(
        "auto", people, patients.reference(people)
    )
    assert lose_nights == 0
    assert wrong_stability <= 9


@pytest.mark.parametrize(
    "name",
    [
        "melidos/208.csv.gz",
        "actigraphy/devices/test_sample_rpx_eng.csv.gz",
        "devices/actigraph/gt1m.dat.gz",
    ],
)
def test_real_devices_give_the_same_mask_on_any_scale(name, shared):
    counts = st.read_signal(shared / "data" / name, "activity")
    expected = masked(counts.values, counts.step_s)
    assert expected.any()
    for scale, floor in ((1 / 1024, 0), (50, 200)):
        assert np.array_equal(masked(scale * counts.values + floor, counts.step_s), expected)
