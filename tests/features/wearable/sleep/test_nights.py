import numpy as np
import pytest

import sleeptransform as st
from tests.factories import frame, night, row

WORK = "W:660 S:420 W:360"  # From noon: 23:00 to 06:00.
FREE = "W:780 S:540 W:120"  # 01:00 to 10:00.


def from_monday(*days, start="2025-03-10 12:00"):
    return night(" ".join(days), epoch_s=60, start=start)


def test_a_day_sleeper_keeps_every_sleep():
    labels = from_monday(*["W:510 S:480 W:450", "W:450 S:480 W:510"] * 5, start="2025-03-10")
    result = row(st.SleepTiming(), sleep_wake=labels)
    assert result[["n_nights", "naps_per_day", "sleep_onset_h"]].tolist() == [10, 0, 8]
    assert row(st.SleepTiming(day_start_h=12), sleep_wake=labels)["n_nights"] == 5
    hours = np.arange(14_400) / 60
    activity = st.Signal(np.cos(hours * np.pi / 12), step_s=60, start="2025-03-10")
    angles = row(st.PhaseAngle(), activity=activity, sleep_wake=labels)
    assert angles.tolist() == pytest.approx([8, 16])


def test_a_day_sleepers_nap_does_not_stand_in_for_a_lost_sleep():
    day, lost = "W:510 S:480 W:450", "W:600 ?:480 W:180 S:130 W:50"
    nights = st.nightly_sleep(from_monday(day, day, lost, day, day, start="2025-03-10"))
    assert nights["valid"].tolist() == [True, True, False, True, True]


def test_the_day_sleepers_case(shared):
    labels = st.read_hypnogram(shared / "data/cases/day_sleeper/labels.csv.gz")
    assert row(st.SleepTiming(), sleep_wake=labels)["n_nights"] == 10


def test_a_missing_night_costs_that_night_alone():
    labels = from_monday(WORK, "?:1440", WORK, "W:500 ?:800 W:140", WORK)
    assert st.nightly_sleep(labels).query("valid").index.day.tolist() == [10, 12, 14]


def test_a_list_of_sleeps_gives_its_nights_but_no_sri():
    days = ["S:200 W:20 S:260 ?:960"] * 19 + ["?:900 S:50 ?:490", "S:480"]
    labels = from_monday(*days, start="2025-03-10 23:00")
    with pytest.warns(st.DataWarning, match="No sleep per 24 h.*between_sleeps='wake'"):
        result = row(st.SleepTiming(), sleep_wake=labels)
    assert result[["n_nights", "sleep_onset_h", "main_tst_min"]].tolist() == [20, 23, 461]
    assert result[["night_sleep_min", "naps_per_day"]].isna().all()
    with pytest.warns(st.DataWarning, match="No SRI.*between_sleeps='wake'"):
        assert np.isnan(row(st.SleepRegularity(), sleep_wake=labels)["sri"])


def test_no_sri_from_half_of_the_clock():
    labels = from_monday(*["?:600 W:240 S:480 W:120"] * 10)
    with pytest.warns(st.DataWarning, match="No SRI: 10 h of the day"):
        assert np.isnan(row(st.SleepRegularity(), sleep_wake=labels)["sri"])


def test_social_jet_lag_and_chronotype():
    labels = from_monday(*[WORK] * 4, FREE, FREE, WORK)
    result = row(st.SocialJetLag(), sleep_wake=labels).filter(regex="_h$|nights")
    chronotype_h = 5.5 - (9 - (5 * 7 + 2 * 9) / 7) / 2
    assert result.tolist() == pytest.approx([3, 3, 2, 5.5, 2.5, chronotype_h, 2, 5])
    swapped = row(st.SocialJetLag(["mon", "tue", "wed", "thu", "fri"]), sleep_wake=labels)
    assert swapped[["social_jet_lag_h", "chronotype_h"]].tolist() == pytest.approx([-3, 2.5])


def test_social_jet_lag_across_midnight_with_longer_sleep_on_workdays():
    early, late = "W:420 S:540 W:480", "W:600 S:420 W:420"  # 19:00 to 04:00; 22:00 to 05:00
    result = row(st.SocialJetLag(), sleep_wake=from_monday(*[early] * 4, late, late, early))
    assert result.iloc[:3].tolist() == pytest.approx([2, 2, 1])


def test_social_jet_lag_needs_a_date_and_a_free_day():
    X = frame(
        sleep_wake=[from_monday(*[WORK] * 7, start=at) for at in ("2025-03-10", "12:00", None)]
    )
    assert st.SocialJetLag().applies_to(X).tolist() == [True, False, False]
    with pytest.warns(st.DataWarning, match="no night before a free day"):
        assert np.isnan(row(st.SocialJetLag(), sleep_wake=from_monday(*[WORK] * 4)).iloc[0])


def test_composite_phase_deviation():
    alternating = from_monday(WORK, FREE, WORK, "?:1440", FREE, WORK, FREE)
    assert row(st.CompositePhaseDeviation(), sleep_wake=alternating).item() == pytest.approx(
        np.hypot(1.5, 3)
    )
    labels, reference_h = from_monday(*[WORK] * 4, FREE, FREE, WORK), 5.5 - 5 / 7
    deviations = np.hypot(reference_h - np.array([2.5] * 3 + [5.5, 5.5, 2.5]), [0, 0, 0, 3, 0, 3])
    result = row(st.CompositePhaseDeviation("chronotype"), sleep_wake=labels)
    assert result.item() == pytest.approx(deviations.mean())


def test_one_worn_day_in_a_list_of_sleeps_costs_no_night():
    labels = from_monday(*["S:480 ?:960"] * 4, "S:480 W:960", "S:480", start="2025-03-10 23:00")
    assert st.nightly_sleep(labels)["valid"].tolist() == [True] * 6


def test_nights_that_are_left_out_are_counted_with_their_reasons():
    labels = from_monday(WORK, "?:1440", "W:660 S:200 ?:60 S:160 W:360", WORK, "W:660 S:300")
    with st.collect_problems() as problems:
        row(st.SleepTiming(), sleep_wake=labels)
    assert [each.reason for each in problems] == [
        "Left out of the nightly means: 3 of 5 nights. The reasons: "
        "non-wear or other unscored time in or beside the "
        "sleep (1); cut off by the start or end of the recording (1); much of the night is "
        "unscored (1)."
    ]
    assert st.nightly_sleep(labels)["reason"].notna().tolist() == [False, True, False, True]


@pytest.mark.parametrize(
    ("trait", "unknown"),
    [("shows_brief_wake", "waso|efficiency|awakenings"), ("shows_naps", "nap|day_sleep")],
)
def test_what_labels_cannot_show_is_nan(trait, unknown):
    labels = from_monday(WORK, FREE).with_traits(**{trait: False})
    with pytest.warns(st.DataWarning, match="these labels"):
        result = row(st.SleepTiming(), sleep_wake=labels)
    assert result.isna().tolist() == result.index.str.contains(unknown).tolist()


def test_the_nights_of_a_cohort_have_times_that_can_be_averaged():
    X = frame(["a", "b", "c"], sleep_wake=[from_monday(WORK, FREE), None, from_monday("W:1440")])
    with pytest.warns(st.DataWarning, match="b: No nights"):
        nights = st.nightly_sleep(X)
    assert nights.index.names == ["id", "day"]
    assert nights["onset_from_midnight_h"].tolist() == [-1, 1]
    assert nights["weekday"].tolist() == ["Mon", "Tue"]
    assert nights["valid"].dtype == bool
    with pytest.raises(st.DataError, match="prepare"):
        st.nightly_sleep(frame(activity=st.Signal([1], step_s=60)))


def test_a_nap_does_not_give_the_midpoint_of_a_day_without_its_night():
    day = st.Hypnogram(list("WWSSWWWWWW" + "?" * 12 + "WW"), epoch_s=3600, start="2025-03-10 12:00")
    with st.collect_problems() as problems:
        assert np.isnan(st.SleepTiming().transform([day])["sleep_midpoint_h"].item())
        before = st.SleepTiming(night_rules="long_bouts").transform([day])
    assert "nights_hidden" in {problem.kind for problem in problems}
    assert before["sleep_midpoint_h"].item() == pytest.approx(14.5)
