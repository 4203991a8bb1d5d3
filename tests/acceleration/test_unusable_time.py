"""Still sleep, spikes, stuck axes and idle zeros, in simulated raw acceleration."""

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from sleeptransform.acceleration.pieces import AXES
from tests import raw_files as raw

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")

HZ = 10


def posture(rng):
    gravity = rng.normal(size=(3, 1))
    return gravity / np.linalg.norm(gravity)


def recording(*parts):
    """A negative part is so many minutes awake. A positive one is so long in one new posture."""
    rng, pieces = np.random.default_rng(0), []
    for minutes in parts:
        if minutes > 0:
            pieces.append(posture(rng) + rng.normal(0, 0.003, (3, minutes * 60 * HZ)))
        else:
            pieces += [posture(rng) + rng.normal(0, 0.1, (3, 30 * HZ)) for _ in range(-2 * minutes)]
    return np.hstack(pieces)


def epochs(axes, **parameters):
    signals = (st.Signal(each, step_s=1 / HZ, start=raw.START, unit="g") for each in axes)
    X = pd.DataFrame([dict(zip(AXES, signals, strict=True))])
    return st.AccelerationEpochs(calibrate=False, **parameters).transform(X).iloc[0]


def missing_min(axes, **parameters):
    return np.isnan(epochs(axes, **parameters)["enmo"].values).sum() / 12


def minutes(first, last):
    return slice(int(first * 60 * HZ), int(last * 60 * HZ))


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ((-30, 20, 25, 80, 20, 30, -30), 0),
        ((-30, 20, 180, 20, -30), 0),
        ((-30, 90, 120, 75, 100, -30), 0),  # Only three turns in the whole night
        ((-30, 80, -30), 80),
        ((-30, 80, 20, 25, 20, -30), 0),
        ((-30, 100, 20, 25, 20, -30), 100),  # On the bedside table before the sleep
        ((-30, 20, 20, 300, 20, 20, -30), 300),
    ],
)
def test_a_still_spell_is_sleep_only_inside_a_sleep(parts, expected):
    assert missing_min(recording(*parts)) == pytest.approx(expected, abs=1)


USUAL_DAY = (-600, *[20] * 24, -360)  # Asleep from minute 600 to minute 1080


@pytest.mark.slow
@pytest.mark.parametrize(
    ("second_day", "expected"),
    [
        ((-600, 150, 20, 20, 20, -10), 0),  # The first hours of the usual sleep
        ((-450, 150, 20, 20, 20, -10), 150),  # The evening before it
        ((-60, 120, 120, 120, -10), 360),  # Moved from table to table
    ],
)
def test_the_other_days_tell_still_sleep_from_a_table(second_day, expected):
    assert missing_min(recording(*USUAL_DAY, *second_day)) == pytest.approx(expected, abs=1)


@pytest.mark.slow
@pytest.mark.parametrize(("awake_min", "expected"), [(60, 180), (700, 0)])
def test_knocks_do_not_hide_a_table_but_twitches_in_sleep_are_kept(awake_min, expected):
    axes = recording(*USUAL_DAY, -awake_min, 180, -10)
    for at in range(1440 + awake_min + 10, 1440 + awake_min + 180, 20):
        axes[:, minutes(at, at + 1 / 60)] += 0.3
    assert missing_min(axes) == pytest.approx(expected, abs=1)


def test_an_axis_that_sticks_at_a_possible_value_in_sleep():
    axes = recording(-30, *[10] * 12, -30)
    axes[1, minutes(60, 90)] = 1.3
    assert missing_min(axes) == pytest.approx(30, abs=1)


def test_an_axis_that_jumps_by_some_g_and_still_moves():
    axes = recording(-60)
    axes[1, minutes(20, 30)] = np.random.default_rng(1).normal(2.7, 0.4, 10 * 60 * HZ)
    assert missing_min(axes) == pytest.approx(10, abs=0.5)


def test_a_night_of_idle_zeros_without_a_turn_is_named():
    axes = recording(-10, 300, -10)
    axes[:, minutes(11, 310)] = 0
    with pytest.warns(st.DataWarning, match="5 h of idle sleep"):
        assert missing_min(axes) == pytest.approx(300, abs=1)


def test_the_published_rule_masks_still_sleep():
    axes = recording(-30, 20, 25, 80, 20, 30, -30)
    assert missing_min(axes, rule="van_hees") >= 80


@pytest.mark.parametrize(("every_s", "size_g"), [(1200, 0.2), (300, -7), (15, 0.5)])
def test_spikes_do_not_hide_a_table(every_s, size_g):
    axes = recording(-20, 120, -20)
    axes[:, minutes(21, 139)][:, :: every_s * HZ] += size_g
    assert missing_min(axes) == pytest.approx(120, abs=1)


@pytest.mark.parametrize("noise_g", [0, 0.004])
@pytest.mark.parametrize("level_g", [2.7, -6, 2, 16, 1.5, 0.9, 0])
def test_an_axis_that_is_stuck_for_a_few_minutes(level_g, noise_g):
    axes = recording(-40)
    stuck = axes[1, minutes(12.1, 18.1)]
    stuck[:] = np.random.default_rng(1).normal(level_g, noise_g, stuck.size)
    with pytest.warns(st.DataWarning, match="For 6 min an axis of the sensor is stuck"):
        enmo = epochs(axes)["enmo"].values
    assert np.isnan(enmo).sum() / 12 == pytest.approx(6, abs=0.5)
    assert np.nanmean(enmo) == pytest.approx(epochs(recording(-40))["enmo"].values.mean(), rel=0.05)


@pytest.mark.parametrize("range_g", [2, 6])
def test_an_axis_that_keeps_jumping_to_the_end_of_any_range(range_g):
    axes = recording(-30)
    axes[0, minutes(10, 13)][::2] = -range_g
    assert missing_min(axes) == 3


def test_running_is_not_a_stuck_axis():
    axes = recording(-30)
    swing = np.sin(np.arange(10 * 60 * HZ) * 1.7)
    axes[:, minutes(10, 20)] += np.outer([0.8, 2, 0.5], swing) + np.array([[0], [1.2], [0]])
    assert missing_min(axes) == 0


def test_zeros_after_stillness_are_idle_sleep_and_other_zeros_are_missing():
    axes = recording(-60, *[20] * 4, -60)
    for first in range(60, 140, 20):
        axes[:, minutes(first + 0.5, first + 20)] = 0
    axes[:, minutes(10, 45)] = 0
    with pytest.warns(st.DataWarning, match="35 min are rows of zeros"):
        result = epochs(axes)
    assert np.flatnonzero(np.isnan(result["angle"].values)).tolist() == list(range(120, 540))
    assert not result["enmo"].values[12 * 61 : 12 * 80].any()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("report", "expected"),
    [
        ("one_axis_stuck", {"mean_activity": 20.9, "vigorous_min": 0}),
        ("spikes_on_a_table", {"mean_activity": 20.9, "non_wear_masked_min": 360}),
        ("still_spell_in_sleep", {"n_nights": 3}),
        ("idle_sleep_as_zeros", {"sleep_24h_min": 480}),
    ],
)
def test_the_reports(report, expected, shared):
    X = st.read_cohort(shared / "data/reports" / report / "wrist.csv.gz")
    features = ["daily_activity", "physical_activity", "non_wear", "timing"]
    found = st.extract_features(X, features=features).iloc[0]
    assert found[list(expected)].to_dict() == pytest.approx(expected, rel=0.005)


def test_real_whirling_of_the_arm_is_not_a_stuck_axis(shared):
    with st.collect_problems() as problems:
        st.read_recording(shared / "data/devices/actigraph/link_100hz.gt3x", samples=False)
    assert "sensor_stuck" not in [each.kind for each in problems]


@pytest.mark.slow
def test_the_last_hours_of_a_real_device_that_lay_for_days_are_not_sleep(shared):
    path = shared / "data/devices/actigraph/wgt3xplus_4days.gt3x"
    enmo = st.read_recording(path, samples=False)["enmo"].to_series()
    assert enmo["2020-10-02":"2020-10-05 17:30"].isna().all()
