import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from tests.factories import frame

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")

PER_H = 720


def angles(*stretches, start="2025-03-10 12:00"):
    """Simulated angles from pairs of a kind and its hours."""
    rng, parts = np.random.default_rng(0), []
    for kind, hours in stretches:
        n = round(hours * PER_H)
        levels = {
            "moving": rng.uniform(-60, 60, n),
            "sleep": 70.0 + 10 * (np.arange(n) // 240 % 2),
            "table": np.full(n, -85.0),
            "gap": np.full(n, np.nan),
        }
        parts.append(levels[kind] + rng.normal(0, 0.03, n))
    return st.Signal(np.concatenate(parts), step_s=5, start=start)


def hours(angle, **parameters):
    stages = st.AngleSleepLabeller(**parameters).predict([angle])[0].stages
    return pytest.approx([np.sum(stages == each) / PER_H for each in "S?"], abs=0.05)


def test_inactivity_leaves_awakenings_and_no_naps():
    nap = ("moving", 2), ("sleep", 0.7), ("moving", 8)
    angle = angles(*nap, ("sleep", 4), ("moving", 0.5), ("sleep", 3.5), ("moving", 5))
    assert hours(angle) == [8, 0]
    assert hours(angle, sleep="inactivity") == [7.5, 0]
    assert hours(angle, sleep="inactivity", inactivity_min=21) == [0, 0]
    assert hours(angle, sleep="inactivity", inactivity_min=21, posture_deg=15) == [7.5, 0]


@pytest.mark.parametrize("sleep", ["period", "inactivity"])
def test_a_table_is_missing_and_does_not_displace_the_night(sleep):
    night = ("moving", 1.5), ("sleep", 7), ("moving", 2), ("table", 1.2), ("moving", 1)
    angle = angles(("moving", 1), ("table", 9), *night)
    with pytest.warns(st.DataWarning, match="For 612 min.*max_still_min=None"):
        assert hours(angle, sleep=sleep) == [7, 10.2]
    assert hours(angle, sleep=sleep, max_still_min=None) == [9, 0]


@pytest.mark.parametrize("length_h", [0.7, 1.5, 72])
def test_a_device_that_is_never_worn(length_h):
    assert hours(angles(("table", length_h))) == [0, length_h]


def test_rest_by_day_does_not_stand_in_for_a_missing_night():
    day = ("moving", 4), ("sleep", 1), ("moving", 6), ("gap", 8), ("moving", 5)
    assert hours(angles(*day, ("moving", 11), ("sleep", 8), ("moving", 5))) == [8, 9]


def test_lost_epochs_cost_only_themselves():
    angle = angles(("moving", 11), ("sleep", 8), ("moving", 5))
    holed = angle.with_values(np.where(np.arange(angle.n_samples) % 50 == 25, np.nan, angle.values))
    assert hours(holed, sleep="inactivity") == [8 * 0.98, 24 * 0.02]


@pytest.mark.parametrize("sleep", ["period", "inactivity"])
def test_a_day_sleeper_has_every_night(sleep, shared):
    X = st.read_cohort(shared / "data/cases/day_sleeper/angle.csv.gz")
    X = st.AngleSleepLabeller(sleep=sleep).transform(X)
    assert st.SleepTiming().transform(X)["n_nights"].item() == 10
    assert st.SleepRegularity().transform(X)["sri"].item() == pytest.approx(83.3, abs=1)


def test_an_evenings_rest_does_not_stand_in_for_a_missing_night():
    assert hours(angles(("moving", 10), ("sleep", 0.8), ("gap", 8), ("moving", 5))) == [0, 8.8]
    assert hours(angles(("moving", 10), ("sleep", 3), ("gap", 6), ("moving", 5))) == [3, 6]


@pytest.mark.parametrize(
    ("awake_h", "expected"), [(0.1, [6, 2]), (0.5, [3.5, 4.5]), (1.2, [3.5, 2])]
)
def test_missing_time_in_the_night_does_not_make_half_of_it_wake(awake_h, expected):
    night = ("sleep", 2.5), ("moving", awake_h), ("gap", 2), ("sleep", 3.5)
    assert hours(angles(("moving", 11), *night, ("moving", 4)), sleep="inactivity") == expected


def test_a_table_just_before_or_after_sleep_is_not_sleep():
    night = ("table", 2), ("moving", 0.2), ("sleep", 7), ("moving", 0.3), ("table", 1.2)
    assert hours(angles(("moving", 9), *night, ("moving", 4))) == [7, 3.2]


def test_a_knock_does_not_turn_a_table_into_sleep():
    knocked = [("table", 1.4), ("moving", 0.01)] * 3
    assert hours(angles(("moving", 10), *knocked, ("table", 4), ("moving", 5))) == [0, 8.23]


def test_all_rests_give_naps_and_both_parts_of_a_night():
    nap = ("moving", 2), ("sleep", 1.5), ("moving", 7.5)
    angle = angles(*nap, ("sleep", 3), ("moving", 1.5), ("sleep", 3.5), ("moving", 5))
    assert hours(angle, sleep="all") == [8, 0]
    assert hours(angle, sleep="all", max_still_min=None) == [8, 0]
    assert hours(angle, sleep="inactivity") == [3.5, 0]


@pytest.mark.parametrize("table_h", [0.6, 1.2, 3])
def test_a_table_by_day_is_no_nap(table_h):
    angle = angles(("moving", 2), ("table", table_h), ("moving", 6), ("sleep", 8), ("moving", 3))
    assert hours(angle, sleep="all", max_still_min=220) == [8, table_h]


def test_the_default_keeps_a_long_still_spell_within_the_night():
    angle = angles(("moving", 11), ("sleep", 2), ("table", 3), ("sleep", 3), ("moving", 5))
    labels = st.AutoSleepLabeller().predict(frame(angle=angle))[0]
    assert np.sum(labels.stages == "S") / PER_H == pytest.approx(8, abs=0.05)


@pytest.mark.parametrize(
    ("case", "expected"),
    [("long_wake_in_the_night", [390, 390, 0, 0]), ("naps_from_an_angle", [570, 480, 1, 90])],
)
def test_broken_nights_and_naps_by_default(case, expected, shared):
    X = st.read_cohort(shared / f"data/reports/{case}/angle.csv.gz")
    table = st.SleepFeatures(["timing"]).fit_transform(X)
    found = table[["sleep_24h_min", "main_tst_min", "naps_per_day", "nap_min"]].iloc[0]
    assert found.tolist() == pytest.approx(expected, rel=0.01)


def broken_nights(*postures_min):
    """Simulated days from noon. Each list has the minutes in each posture, or awake if negative."""
    rng, minutes = np.random.default_rng(0), np.concatenate(postures_min)
    parts = [
        np.full(12 * each, 30.0 * (-1) ** at) if each > 0 else rng.uniform(-60, 60, -12 * each)
        for at, each in enumerate(minutes)
    ]
    return st.Signal(np.concatenate(parts), step_s=5, start="2025-03-10 12:00")


USUAL_NIGHT = [-660, *[30] * 6, -90, *[30] * 7, -300]


@pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
@pytest.mark.parametrize(
    "days",
    [
        [[-660, 90, 90, -90, 90, 120, -300]] * 3,
        [USUAL_NIGHT, [-660, 180, -90, *[30] * 7, -300], USUAL_NIGHT],
        [USUAL_NIGHT, [-660, 180, -30, *[30] * 7, -360], USUAL_NIGHT],
        [USUAL_NIGHT, [-450, 120, -90, *USUAL_NIGHT[1:]], USUAL_NIGHT],  # An evening off
    ],
)
def test_a_still_half_of_a_broken_night_is_no_table(days):
    X = pd.DataFrame({"angle": [broken_nights(*days)]})
    found = st.SleepFeatures(["timing"]).set_output(transform="pandas").fit_transform(X).iloc[0]
    assert found["main_tst_min"] == pytest.approx(390, abs=2)
    assert found[["n_nights", "naps_per_day"]].tolist() == [3, 0]
