"""Restless nights, broken nights and a device's list of sleeps."""

import json

import numpy as np
import pytest

import sleeptransform as st
from tests.factories import night, row

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
MAIN = ["n_nights", "sleep_onset_h", "sleep_offset_h", "main_tst_min"]


def days(bouts, n_days=3, start="2025-03-10 12:00"):
    return night(f"{bouts} " * n_days, epoch_s=60, start=start)


def timing(labels, **options):
    return row(st.SleepTiming(**options), sleep_wake=labels)


@pytest.mark.parametrize(
    "asleep",
    [
        "S:240 " + "W S:7 " * 9 + "S:168",
        "S:7 W " * 9 + "S:408",
        "S:408 " + "W S:7 " * 9,
        "S:7 W " * 59 + "S:8",
    ],
    ids=["middle", "start", "end", "all night"],
)
def test_brief_wakes_do_not_end_a_night(asleep):
    labels = days(f"W:660 {asleep} W:300")
    sleep_min = np.sum(labels.stages == "S") / 3
    assert timing(labels)[MAIN].tolist() == pytest.approx([3, 23, 7, sleep_min])


@pytest.mark.parametrize(
    "quiet", ["S:4 W:4 " * 15, "S:8 W:7 " * 8, "W:60 " + "S:6 W:2 " * 5 + "W:20"]
)
def test_quiet_minutes_before_bed_do_not_join_the_night(quiet):
    result = timing(days(f"W:540 {quiet} S:480 W:300"))
    assert result[[*MAIN, "naps_per_day"]].tolist() == pytest.approx([3, 23, 7, 480, 0])


def test_the_old_rules_can_be_asked_for():
    labels = days("W:660 S:240 " + "W S:7 " * 9 + "W S:167 W:300").with_traits(shows_naps=False)
    result = timing(labels, night_rules="long_bouts")
    assert result[["main_tst_min", "naps_per_day"]].tolist() == [240, 1]


def test_a_long_wake_in_the_night_makes_no_nap():
    labels = days("W:120 S:70 W:470 S:180 W:90 S:210 W:300")
    names = ["main_tst_min", "main_waso_min", "nap_min"]
    assert timing(labels)[names].tolist() == [390, 90, 70]
    assert timing(labels, merge_gap_min=60)[names].tolist() == [210, 0, 250]


@pytest.mark.parametrize(
    "day",
    [
        "W:600 S:180 W:210 S:210 W:240",
        "W:600 S:90 W:120 S:300 W:330",  # Up from 23:30, long before the middle of the night
        "W:600 S:100 W:90 S:150 W:100 S:140 W:260",
    ],
)
def test_a_night_in_parts_is_one_night(day):
    assert timing(days(day))[["main_tst_min", "naps_per_day"]].tolist() == [390, 0]


def test_two_long_nights_are_not_joined_across_the_day():
    assert timing(days("W:100 S:1340", n_days=4))["main_tst_min"] == 1340


def test_a_sleep_of_over_a_day_is_no_night():
    labels = days("W:660 S:480 W:960 S:1920 W:960 S:480 W:300", n_days=1)
    assert st.nightly_sleep(labels)["reason"].dropna().str.contains("over 24 h").tolist() == [True]
    assert timing(labels)["main_tst_min"] == 480


@pytest.mark.parametrize("day", ["W:480 S:70 W:110 S:480 W:300", "W:660 S:480 W:100 S:70 W:130"])
def test_a_nap_near_the_night_stays_a_nap(day):
    assert timing(days(day))[["main_tst_min", "nap_min"]].tolist() == [480, 70]


@pytest.mark.parametrize("between", ["?", "W"])
def test_every_listed_night_counts(between):
    nights = "S:480 x:960 S:120 x:150 S:210 x:1080 S:150 x:450 S:40 x:680 S:480"
    labels = days(nights.replace("x", between), 1, "2025-03-10 23:00")
    table = st.nightly_sleep(labels.with_traits(lists_sleeps=True)).query("valid")
    assert table["tst_min"].tolist() == [480, 330, 150, 480]


def test_a_list_without_wake_gives_no_sleep_per_day():
    labels = days("S:110 ?:5 " * 4 + "?:980", 7, "2025-03-10 23:00").with_traits(lists_sleeps=True)
    result = timing(labels)
    assert result[["n_nights", "main_tst_min"]].tolist() == [7, 440]
    assert np.isnan(result["night_sleep_min"])


def test_a_listed_night_in_two_parts_has_one_nights_stages():
    sleeps = days("S:130 N3:60 ?:90 S:130 R:70 ?:960", start="2025-03-10 23:00")
    assert row(st.NightlyStages(), hypnogram=sleeps).tolist() == [3, 260, 60, 70]
    assert row(st.NightlyStages(night_rules="long_bouts"), hypnogram=sleeps).iloc[0] == 6


def test_a_labellers_output_is_never_taken_for_a_list():
    labels = days("S:480 W:60 ?:900", 20, "2025-03-10 23:00").with_traits(lists_sleeps=False)
    with st.collect_problems() as problems:
        row(st.SleepRegularity(), sleep_wake=labels)
    assert [(each.kind, each.arguments) for each in problems] == [("hours_without_pairs", {})]


def test_brief_wakes_in_a_fitbit_export(shared):
    X = st.read_cohort(shared / "data/exports/brief_wakes/sleep-2025-03-03.json")
    assert timing(X["sleep_wake"].item())[MAIN].tolist() == pytest.approx([3, 23, 7, 475])


def test_each_real_fitbit_night_has_the_devices_own_sleep_time(shared):
    path = shared / "data/devices/fitbit/sleep-2019-06-01.json"
    own = [log["minutesAsleep"] for log in json.loads(path.read_text()) if log["mainSleep"]]
    ours = st.nightly_sleep(st.read_recording(path)["sleep_wake"]).query("valid")
    np.testing.assert_allclose(ours["tst_min"], own[::-1], rtol=0.03)
