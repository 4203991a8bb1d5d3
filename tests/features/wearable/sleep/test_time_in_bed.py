"""Sleep in bed and out of it, from Actiware's rest intervals and from diaries."""

import numpy as np
import pytest

import sleeptransform as st
from tests.factories import frame, night, row

NOON = "2025-03-10 12:00"
DAY = "W:660 S:200 W:21 S:259 W:300 "  # Asleep from 23:00 to 07:00.
MEANS = ["bed_tib_min", "bed_sol_min", "bed_tst_min", "bed_waso_min", "bed_efficiency_pct"]


def days(bouts):
    return night(bouts, epoch_s=60, start=NOON)


def in_bed(*spans_h):
    onset_h, stop_h = np.array(spans_h).T
    return st.Events(onset_h * 3600, (stop_h - onset_h) * 3600, "in_bed", start=NOON)


NIGHTS = [(10.5, 19.5), (34.5, 43.5), (58.5, 67.5)]


def test_the_means_of_the_nights_without_the_nap():
    result = row(st.TimeInBed(), sleep_wake=days(DAY * 3), in_bed=in_bed((2, 3), *NIGHTS))
    assert result.tolist() == pytest.approx([3, 540, 30, 459, 21, 85, 22.5, 7.5])


def test_a_doze_is_no_onset_and_a_sleepless_night_counts():
    labels = days("W:640 S:4 W:16 S:480 W:300 W:1440")
    result = row(st.TimeInBed(), sleep_wake=labels, in_bed=in_bed(*NIGHTS[:2]))
    assert result[["bed_nights", "bed_sol_min", "bed_tst_min"]].tolist() == [2, 30, 240]


def test_two_times_in_bed_in_one_night_are_one_night():
    labels = days("W:660 S:180 W:120 S:180 W:300")
    result = row(st.TimeInBed(), sleep_wake=labels, in_bed=in_bed((10.5, 14), (15.5, 19)))
    assert result[["bed_nights", *MEANS[:4]]].tolist() == [1, 420, 30, 360, 30]


def test_nights_that_were_not_seen_are_counted():
    labels = days(DAY + "W:660 S:100 ?:100 S:280 W:300 W:660 S:200")
    with pytest.warns(st.DataWarning, match=r"2 of 3 nights.*unscored time.*\(1\); cut off"):
        assert row(st.TimeInBed(), sleep_wake=labels, in_bed=in_bed(*NIGHTS))["bed_nights"] == 1


def test_a_list_of_sleeps_keeps_its_first_and_last_night():
    labels = night("S:480 ?:960 S:480", epoch_s=60, start="2025-03-10 23:00")
    labels = labels.with_traits(lists_sleeps=True)
    result = row(st.TimeInBed(), sleep_wake=labels, in_bed=in_bed(*NIGHTS))
    assert result[["bed_nights", "bed_sol_min", "bed_tst_min"]].tolist() == [2, 30, 480]


def test_labels_without_brief_wake_give_no_efficiency():
    labels = days(DAY * 3).with_traits(shows_brief_wake=False)
    with pytest.warns(st.DataWarning, match="do not show brief awakenings"):
        result = row(st.TimeInBed(), sleep_wake=labels, in_bed=in_bed(*NIGHTS))
    assert result[MEANS].isna().tolist() == [False, False, False, True, True]


@pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
def test_nights_cut_out_of_a_recording_average_to_its_means():
    X = frame(sleep_wake=days(DAY + "W:700 S:400 W:340 " + DAY), in_bed=in_bed(*NIGHTS))
    by_night = st.TimeInBed().transform(st.split_recordings(X, "night"))
    np.testing.assert_allclose(by_night[MEANS].mean(), st.TimeInBed().transform(X)[MEANS].iloc[0])


@pytest.mark.parametrize(
    "text",
    [
        "date,bedtime,get_up\n2025-03-10,22:30,07:30\n2025-03-11,22:30,07:30",
        "date,sleep_onset,wake_up,in_bed,out_of_bed\n"
        "2025-03-10,00:10,07:00,22:30,07:30\n2025-03-11,23:00,07:00,22:30,07:30",
        "type,start,end\nin bed,2025-03-10 22:30,2025-03-11 07:30\n"
        "nap,2025-03-11 14:00,2025-03-11 15:00\nin bed,2025-03-11 22:30,2025-03-12 07:30",
    ],
)
def test_a_diary_gives_its_times_in_bed(text, tmp_path):
    (path := tmp_path / "diary.csv").write_text(text)
    times = st.read_recording(path, diary_date="evening")["in_bed"]
    assert times == st.Events([0, 86_400], 9 * 3600, "in_bed", start="2025-03-10 22:30")


@pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
def test_a_diary_alone_gives_each_night_that_has_a_length(tmp_path):
    (path := tmp_path / "diary.csv").write_text(
        "date,bedtime,sleep_onset,wake_up,get_up\n2025-03-10,22:00,23:00,07:00,08:00\n"
        "2025-03-11,22:00,22:00,22:00,22:00\n2025-03-12,22:00,23:00,07:00,08:00"
    )
    table = st.SleepFeatures(["in_bed"]).fit_transform(st.read_cohort(path))
    assert table[["bed_nights", *MEANS[:3]]].iloc[0].tolist() == [2, 600, 60, 480]


def test_a_diary_without_sound_bed_times_still_gives_its_sleep(tmp_path):
    (path := tmp_path / "diary.csv").write_text("date,sleep_onset,wake_up\n2025-03-10,23:00,07:00")
    assert list(st.read_recording(path)) == ["diary"]
    path.write_text("date,sleep_onset,wake_up,bedtime\n2025-03-10,23:00,07:00,late")
    with pytest.warns(st.DataWarning, match="No time in bed: .*late"):
        assert list(st.read_recording(path)) == ["diary"]


def test_sleep_out_of_bed_is_measured_named_and_can_be_wake():
    X = frame(sleep_wake=days("W:100 S:120 W:440 S:480 W:300 " * 3), in_bed=in_bed(*NIGHTS))
    assert st.SleepOutOfBed().transform(X).iloc[0, 0] == 20
    with pytest.warns(st.DataWarning, match="20 % of the sleep.*labeller='rest_intervals'"):
        st.AutoSleepLabeller().transform(X)
    assert st.RestIntervalLabeller().predict(X)[0] == days("W:660 S:480 W:300 " * 3)


def test_a_night_that_nobody_marked_does_not_become_wake():
    X = frame(sleep_wake=days(DAY * 3), in_bed=in_bed(NIGHTS[0], NIGHTS[2]))
    with pytest.warns(st.DataWarning, match="1.0 days are left unscored"):
        stages = st.RestIntervalLabeller().predict(X)[0].stages
    assert stages[[700, 2140, 3580]].tolist() == ["S", "?", "S"]
    assert st.SleepOutOfBed().transform(X).iloc[0, 0] == 0


@pytest.mark.parametrize(
    ("name", "actiwares_own"),
    [
        ("eng", [582.8, 8.57, 510.9, 55.4, 87.64]),
        ("ger_no_light", [609.1, 18.21, 536.8, 45, 88.44]),
    ],
)
def test_the_means_equal_actiwares_statistics(name, actiwares_own, shared):
    X = st.read_cohort(shared / f"data/actigraphy/devices/test_sample_rpx_{name}.csv.gz")
    result = st.TimeInBed().transform(X).iloc[0]
    assert result[["bed_nights", *MEANS]].tolist() == pytest.approx([7, *actiwares_own], rel=0.01)


@pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
def test_actiwares_quiet_waking(shared):
    X = st.read_cohort(shared / "data/exports/actiware_quiet_wake/wrist.csv.gz")
    table = st.SleepFeatures(["sri", "timing"], labeller=st.RestIntervalLabeller()).fit_transform(X)
    assert table[["sri", "main_tst_min"]].iloc[0].tolist() == [100, 480]
