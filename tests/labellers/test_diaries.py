import pandas as pd
import pytest

import sleeptransform as st

NIGHTS = [[0, 8], [25.5, 6]]


def hours(diary, label):
    table = diary.to_frame()
    return (table.iloc[:, :2][diary.label == label] / 3600).values.tolist()


def week(write, without=(), blank=(), **options):
    rows = [
        f"2025-03-{day},23:00,{'' if day in blank else '07:00'}\n"
        for day in range(13, 23)
        if day not in without
    ]
    diary = st.read_events(write("date,bedtime,waketime\n" + "".join(rows)), **options)
    return st.DiarySleepLabeller().transform([diary])


@pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
@pytest.mark.parametrize("without", [(), (14,), (16, 17), (15, 17, 21)])
def test_a_missing_night_costs_that_night_alone(without, write):
    X = week(write, without)
    timing = st.SleepTiming().transform(X).iloc[0]
    assert (timing["n_nights"], timing["main_tst_min"]) == (10 - len(without), 480)
    assert (X["sleep_wake"][0].stages == "?").sum() == 1440 * len(without)
    assert st.SleepRegularity().transform(X)["sri"][0] == 100


def test_between_sleeps(write):
    with st.collect_problems() as problems:
        assert "?" not in week(write, [16], between_sleeps="wake")["sleep_wake"][0].stages
        assert "W" not in week(write, between_sleeps="unknown")["sleep_wake"][0].stages[1:-1]
    assert not problems
    with pytest.warns(st.DataWarning):
        stages = week(write, [20], [16], between_sleeps="wake")["sleep_wake"][0].stages
    assert (stages == "?").sum() == 1440


def test_a_brief_entry_does_not_vouch_for_a_missing_night():
    onsets, lengths = [0, 21 * 3600, 48 * 3600], [8 * 3600, 3600, 8 * 3600]
    diary = st.Events(onsets, lengths, ["sleep", "non-wear", "sleep"], start="2025-03-10 23:00")
    with pytest.warns(st.DataWarning, match="missing night"):
        assert set(st.DiarySleepLabeller(epoch_s=3600).predict([diary])[0].stages[25:33]) == {"?"}


@pytest.mark.parametrize("header", ["date,bedtime,waketime", "date,start,end"])
@pytest.mark.parametrize(
    "times",
    [
        "2300 0700 0030 0630",
        "2300 700 30 630",
        "2300.0 700.0 30.0 630.0",
        "23:00 700 0030 6:30",
        "23h 7h 0h30 6h30",
        "1100pm 700am 1230am 630AM",
        "23 7 0:30 6:30",
    ],
)
def test_times_without_a_colon(header, times, write):
    text = "{}\n2025-03-24,{},{}\n2025-03-25,{},{}\n".format(header, *times.split())
    diary = st.read_events(write(text), diary_date="evening")
    assert (diary.start, hours(diary, "sleep")) == (pd.Timestamp("2025-03-24 23:00"), NIGHTS)


@pytest.mark.parametrize(("end", "cause"), [("7", "may be an hour"), ("790", "no clock time")])
def test_a_doubtful_time_is_refused(end, cause, write):
    with pytest.raises(st.DataError, match=f"Line 2, column 'waketime'.*{cause}"):
        st.read_events(write(f"date,bedtime,waketime\n2025-03-24,2300,{end}\n"))


@pytest.mark.parametrize(
    ("columns", "cells"),
    [
        ("nap_start,nap_end,nap2_start,nap2_end", "13:00,14:00,17:00,17:30"),
        ("Nap 1 start time,Nap 1 end time,Nap 2 start time,Nap 2 end time", "1300,1400,1700,1730"),
        ("nap_from_1,nap_from_2,nap_to_1,nap_to_2", "1 pm,5 pm,2 pm,5:30 pm"),
        ("nap1_onset,nap1_min,nap2_onset,nap2 duration (min)", "13:00,60,17:00,30"),
        ("naps,a,b,c", "13:00-14:00; 17:00-17:30,,,"),
    ],
)
@pytest.mark.parametrize("dated_times", [False, True])
def test_nap_columns(columns, cells, dated_times, write):
    header, first, second = (
        ("start,end", "2025-03-24 23:00,2025-03-25 07:00", "2025-03-26 00:30,2025-03-26 06:30")
        if dated_times
        else ("date,bedtime,waketime", "2025-03-24,23:00,07:00", "2025-03-25,00:30,06:30")
    )
    path = write(f"{header},{columns}\n{first},none,,,\n{second},{cells}\n")
    with st.collect_problems() as problems:
        diary = st.read_events(path, diary_date="evening")
    assert (hours(diary, "sleep"), hours(diary, "nap")) == (NIGHTS, [[14, 1], [18, 0.5]])
    assert not problems


@pytest.mark.parametrize(
    ("columns", "cells", "cause"),
    [
        ("naps,nap_minutes", "1,40", "do not say when"),
        ("nap_start,nap_duration", "13:00,1.5", "do not say when"),
        ("nap_start,nap_end", "13:00,", r"lines \[3\] lack"),
        ("nap_start,nap_end", "2:00,3:00", "within another entry"),
    ],
)
def test_naps_that_cannot_be_placed_are_named(columns, cells, cause, write):
    rows = f"2025-03-24,23:00,07:00,,\n2025-03-25,23:00,07:00,{cells}\n"
    with pytest.warns(st.DataWarning, match=cause):
        st.read_events(write(f"date,bedtime,waketime,{columns}\n{rows}"))


def test_a_shift_workers_long_wake_is_named_or_scored(shared):
    path = shared / "data/cases/diary_long_wake/diary.csv"
    with pytest.warns(st.DataWarning, match="17 h from 2025-03-06 11:00.*between_sleeps='wake'"):
        st.DiarySleepLabeller().predict([st.read_events(path)])
    X = st.DiarySleepLabeller().transform([st.read_events(path, between_sleeps="wake")])
    assert st.SleepRegularity().transform(X)["sri"][0] == pytest.approx(70, abs=0.05)
