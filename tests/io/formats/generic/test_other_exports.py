"""Made-up tables in the layouts of apps that have no reader: each is read rightly, or refused."""

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from sleeptransform.io.options import NotARecording

BED = pd.Timestamp("2025-03-03 23:00")
# A night of 480 min, of which 420 are sleep. Withings numbers its states in this way.
STATES = ["awake", "light", "deep", "light", "rem", "awake", "light", "deep", "rem", "awake"]
MINUTES = [20, 61, 49, 40, 30, 25, 130, 45, 65, 15]
NUMBER = {"awake": 0, "light": 1, "deep": 2, "rem": 3}
EXPECTED = st.Hypnogram(np.repeat(STATES, 2 * np.array(MINUTES)), start=BED)


def bouts(header, layout, n_nights=1):
    rows = [header]
    for night in range(n_nights):
        bed = start = BED + pd.Timedelta(days=night)
        for state, minutes in zip(STATES, MINUTES, strict=True):
            end = start + pd.Timedelta(minutes=minutes)
            fields = {"a": start, "z": end, "s": state, "S": state.upper(), "n": NUMBER[state]}
            fields |= {"min": minutes, "sec": 60 * minutes, "ms": 60_000 * minutes}
            fields |= {"ua": start.value // 10**6, "uz": end.value // 10**6}
            fields |= {"bed": bed, "up": bed + pd.Timedelta(hours=8), "row": len(rows)}
            rows.append(layout.format(**fields, at=(start - bed).seconds // 60))
            start = end
    return "\n".join(rows) + "\n"


def nights(header, layout, n_nights=7):
    beds = pd.date_range(BED, periods=n_nights, freq="D")
    ends = beds + pd.Timedelta(hours=8)
    rows = (
        layout.format(a=a, z=z, ua=a.value // 10**9, uz=z.value // 10**9, n=90 + a.day)
        for a, z in zip(beds, ends, strict=True)
    )
    return "\n".join([header, *rows]) + "\n"


def read(path, **options):
    with st.collect_problems() as problems:
        return st.read_recording(path, **options), {each.kind: each for each in problems}


def refusal(path, **options):
    with pytest.raises(st.DataError) as caught:
        read(path, **options)
    return caught.value


@pytest.mark.parametrize(
    ("header", "layout"),
    [
        ("Start time,End time,Sleep state", "{a},{z},{s}"),
        ("start,end,Phase", "{a},{z},{S}"),
        ("from,to,kuvaus", "{a},{z},{s}"),
        ("startDate,endDate,value", "{a},{z},{s}"),
        ("type,startDate,endDate,value", "SleepAnalysis,{a},{z},{s}"),
        ("sleep_start,sleep_end,level", "{a},{z},{s}"),
        ("sleep_onset,sleep_offset,stage", "{a},{z},{s}"),
        ("sleep_stage_start,sleep_stage_end,sleep_stage", "{a},{z},{s}"),
        ("STAGESTART,STAGEEND,STAGE", "{a},{z},{s}"),
        (
            "start_time,end_time,stage_start_time,stage_end_time,stage_type",
            "{bed},{up},{a},{z},{s}",
        ),
        ("sleep_start,sleep_end,stage_start,stage_end,stage", "{bed},{up},{a},{z},{s}"),
        ("com.maker.sleep.start_time,com.maker.sleep.end_time,stage", "{a},{z},{s}"),
        ("id,started_at,ended_at,stage", "{row},{a},{z},{s}"),
        ("isoDate,durationInMs,type", "{a:%FT%T},{ms},{s}"),
        ("time,DURATIONMS,stage", "{a},{ms},{s}"),
        ("time,Stage duration (min),stage", "{a},{min},{s}"),
        ("time,length_in_minutes,state", "{a},{min},{s}"),
        ("time,duration,stage", "{a},{min},{s}"),
        ("time,duration,type", "{a},{ms},{s}"),
        ("time,kesto,stage", "{a},{min},{s}"),
        ("dateTime,level,seconds", "{a},{s},{sec}"),
        ("start,end,state,avg_hr", "{a},{z},{s},61"),
    ],
)
def test_bouts_under_any_usual_name_and_unit(header, layout, write):
    recording, problems = read(write(bouts(header, layout)))
    assert recording == {"hypnogram": EXPECTED}
    assert set(problems) <= {"unused_end"}
    assert bool(problems) == ("{up}" in layout)


def test_bouts_timed_by_a_spreadsheets_serials(write):
    days = 45719 + 23 / 24 + (np.cumsum(MINUTES) - MINUTES) / 1440
    rows = (f"{day:.8f},{n},{state}\n" for day, n, state in zip(days, MINUTES, STATES, strict=True))
    assert read(write("start,duration_min,stage\n" + "".join(rows)))[0] == {"hypnogram": EXPECTED}


def test_a_bad_or_missing_duration_is_named(write):
    text = bouts("time,durationInMin,stage", "{a},{min},{s}")
    assert "Line 3" in str(refusal(write(text.replace(",61,", ",about 61,"))))
    assert "line 3" in read(write(text.replace(",61,", ",,")))[1]["bouts_without_duration"].reason


def test_bouts_in_unix_milliseconds(write):
    path = write(bouts("startTimeMillis,endTimeMillis,stage", "{ua},{uz},{s}"))
    assert read(path)[0] == {"hypnogram": EXPECTED.with_start(BED.tz_localize("UTC"))}


@pytest.mark.parametrize("between_sleeps", [None, "wake"])
def test_a_mats_nights(between_sleeps, write):
    text = bouts("Start time,End time,Sleep state", "{a},{z},{s}", 7).replace("awake", "wakeup")
    with st.collect_problems():
        X = st.read_cohort(write(text), between_sleeps=between_sleeps)
        row = st.SleepFeatures().fit_transform(X).iloc[0]
    assert row[["n_nights", "main_tst_min", "main_waso_min"]].tolist() == [7, 420, 25]


def test_an_unknown_state_is_asked_about_and_is_no_event(write):
    path = write(bouts("start,end,state", "{a},{z},{s}").replace("awake", "tossing"))
    assert "'tossing'" in str(refusal(path))
    assert read(path, coding={"tossing": "W"})[0] == {"hypnogram": EXPECTED}


@pytest.mark.parametrize("name", ["stage", "Sleep state", "state", "value"])
def test_a_makers_numbers_get_no_laboratory_coding_as_advice(name, write):
    path = write(bouts(f"start,end,{name}", "{a},{z},{n}"))
    assert refusal(path).arguments == {"coding": ...}
    coding = {number: state for state, number in NUMBER.items()}
    assert read(path, coding=coding)[0] == {"hypnogram": EXPECTED}


def test_rows_without_gaps_are_no_diary(write):
    path = write(bouts("start,end,koodi", "{a},{z},4000{n}"))
    assert refusal(path).kind == "intervals_not_understood"
    coding = {40000 + number: state for state, number in NUMBER.items()}
    assert read(path, columns={"koodi": "stage"}, coding=coding)[0] == {"hypnogram": EXPECTED}


@pytest.mark.parametrize(
    ("header", "layout"),
    [
        ("stage,kesto", "{s},{min}"),
        ("stage,duration", "{s},{min}"),
        ("stage,duration", "{s},{ms}"),
        ("onset,duration,stage", "{at},{min},{s}"),
        ("onset,duration,state", "{at},{min},{s}"),
    ],
)
def test_following_the_advice_on_units_ends_in_the_right_night(header, layout, write):
    path, columns = write(bouts(header, layout)), refusal(write(bouts(header, layout))).arguments
    if "kesto" in header:
        columns = refusal(path, **columns).arguments
    assert read(path, **columns)[0] == {"hypnogram": EXPECTED.with_start(None)}


def test_states_by_the_minute_beside_signals(write):
    times = pd.date_range(BED, periods=480, freq="min")
    rows = (
        f"P1,{t},{s.upper()},58,14" for t, s in zip(times, np.repeat(STATES, MINUTES), strict=True)
    )
    for name in ("state", "sleep_phase"):
        rows = list(rows)
        path = write("\n".join([f"patient_id,date,{name},heart_rate,respiratory_rate", *rows]))
        assert read(path)[0]["hypnogram"].stages.tolist() == EXPECTED.stages[::2].tolist()


@pytest.mark.parametrize(("meaning", "lag"), [("evening", "-12h"), ("morning", "12h")])
def test_one_date_for_all_rows_of_a_night_is_asked_about(meaning, lag, write):
    beds = BED + pd.to_timedelta([0, 26, 48], unit="h")
    times = [t for bed in beds for t in pd.date_range(bed, periods=300, freq="min")]
    rows = "".join(f"{t + pd.Timedelta(lag):%F},{t:%H:%M},60\n" for t in times)
    path = write("date,time,hr\n" + rows)
    assert refusal(path).kind == "date_of_night"
    rate = read(path, diary_date=meaning)[0]["heart_rate"]
    assert rate.to_series().dropna().index.tolist() == times


DIARY = st.Events(86400 * np.arange(7), 8 * 3600, "sleep", start=BED)


@pytest.mark.parametrize(
    ("header", "layout"),
    [
        ("Start;End;Quality;Heart rate;Activity (steps)", "{a};{z};{n};55;3605"),
        ("From;To;Steps", "{a:%d.%m.%Y %H:%M};{z:%d.%m.%Y %H:%M};{n}"),
        ("alku;loppu;pisteet", "{a};{z};{n}"),
    ],
)
def test_a_row_for_each_night_is_no_signal_and_the_advice_makes_it_a_diary(header, layout, write):
    path = write(nights(header, layout))
    assert read(path, **refusal(path).arguments)[0]["diary"] == DIARY


@pytest.mark.parametrize(
    ("header", "layout"),
    [
        ("date,steps,distance", "{a:%F},{n},2000"),
        ("timestamp,spo2", "{a},{n}"),
        ("date,sleep,steps", "{a:%F},4{n},2000"),
    ],
)
@pytest.mark.parametrize("options", [{}, {"epoch_s": 86400}])
def test_a_row_for_each_day_is_no_recording(header, layout, options, write):
    assert isinstance(refusal(write(nights(header, layout)), **options), NotARecording)


@pytest.mark.parametrize(
    ("header", "layout", "named"),
    [
        ("Sleep onset,Wake onset,Awake duration (min)", "{a},{z},60", "Awake duration"),
        ("date,deepSleepTime,wakeTime,start,stop", "{z:%F},80,120,{a},{z}", "wakeTime"),
        ("date,deepSleepTime,wakeTime,start,stop", "{z:%F},80,0,{ua},{uz}", "deepSleepTime"),
        ("bedtime,waketime,inBed,awake,asleep", "{a},{z},08:00:00,01:00:00,07:00:00", "awake"),
        ("Start,End,Time asleep (seconds)", "{a},{z},25200", "Time asleep"),
        ("date,bedtime,wake_time,WASO", "{a:%F},23:00,07:00,60", "WASO"),
    ],
)
def test_totals_that_a_diary_cannot_use_are_named(header, layout, named, write):
    recording, problems = read(write(nights(header, layout)))
    diary = recording["diary"]
    assert diary.with_start(diary.start.tz_localize(None)) == DIARY
    assert named in problems["unused_totals"].reason
    assert recording.get("in_bed", diary).duration_s.tolist() == diary.duration_s.tolist()


def test_a_diarys_remark_on_depth_is_no_stage(write):
    text = nights("bedtime,wake_time,depth", "{a},{z},light").replace("light", "deep", 3)
    assert read(write(text))[0]["diary"] == DIARY


def test_workouts_are_no_diary(write):
    path = write(nights("start_time,end_time,calorie", "{a:%F} 17:00,{a:%F} 17:45,{n}"))
    assert "No row lasts 3 h" in str(refusal(path))


def test_a_score_is_not_suggested_as_spo2(write):
    path = write(bouts("time,Sleep quality", "{a},9{n}"))
    assert refusal(path).arguments == {"columns": {"Sleep quality": "ROLE"}}


def test_counts_over_uneven_rows_are_no_signal(write):
    assert refusal(write(bouts("start,end,steps", "{a},{z},{min}"))).kind == "uneven_counts"
    recording, problems = read(write(bouts("start,end,stage,steps", "{a},{z},{s},{min}")))
    assert (recording, list(problems)) == ({"hypnogram": EXPECTED}, ["uneven_counts"])


@pytest.mark.parametrize(
    ("name", "cell", "kind"),
    [
        ("sleep_stage_v2", "7", "unused_stage"),
        ("Sleep duration (ms)", "60000", "unused_duration"),
        ("Window end", "5", "unused_end"),
    ],
)
def test_an_unused_column_that_may_matter_is_named(name, cell, kind, write):
    path = write(f"time,activity,{name}\n0,3,{cell}\n60,4,{cell}\n")
    assert name in read(path)[1][kind].reason
    assert not read(path, columns={name: "ignore"})[1]


def test_a_time_under_another_name_is_used_or_suggested(write):
    recording, _ = read(write("unixTimestampInMs,hr\n1741042800000,60\n1741042860000,61\n"))
    assert recording["heart_rate"] == st.Signal([60, 61], step_s=60, start=f"{BED}Z")
    error = refusal(write("Device time,hr\n0,60\n60,61\n300,62\n"))
    assert error.arguments == {"columns": {"Device time": "time"}}


@pytest.mark.parametrize("zone", ["UTC+01:00", "+0100", "Europe/Oslo", "1", "60", "3600"])
def test_a_stated_zone_gives_unix_times_their_local_clock(zone, write):
    recording, problems = read(write(bouts("start,end,stage,tz", "{ua},{uz},{s}," + zone)))
    start = recording["hypnogram"].start
    assert (start, start.hour, problems) == (BED.tz_localize("UTC"), 0, {})


def test_an_offset_beside_bare_times_is_asked_about(write):
    path = write(bouts("start_time,stage,time_offset,end_time", "{a},{s},UTC+0100,{z}"))
    assert refusal(path).kind == "utc_or_local"
    for role, hour in (("time_utc", 0), ("time_local", 23)):
        labels = read(path, columns={"start_time": role})[0]["hypnogram"]
        assert (labels.start.hour, labels.with_start(BED)) == (hour, EXPECTED)


def test_a_zone_that_differs_from_the_users_is_said(write):
    for header, layout in (
        ("start,end,stage,tz", "{a},{z},{s},Asia/Tokyo"),
        ("start,end,stage", "{a}+09:00,{z}+09:00,{s}"),
    ):
        recording, problems = read(write(bouts(header, layout)), timezone="Europe/London")
        assert (recording["hypnogram"].start.hour, list(problems)) == (14, ["other_timezone"])


@pytest.mark.parametrize(
    ("home", "away"), [("UTC+01:00", "UTC-05:00"), ("Europe/Oslo", "America/Lima")]
)
def test_a_journey_is_followed_row_by_row_and_is_said(home, away, write):
    text = nights("Cycle timezone,Sleep onset,Wake onset", away + ",{a},{z}").replace(away, home, 5)
    recording, problems = read(write(text))
    assert (recording["diary"].onset_s / 3600).tolist() == [0, 24, 48, 72, 96, 126, 150]
    assert "On 2 of 7 days" in problems["travel"].reason


def test_offsets_that_change_with_the_season_need_no_option(write):
    times = pd.date_range("2025-03-29", "2025-03-31", freq="10min", tz="America/Toronto")
    for zone in ("Europe/Oslo", "Europe/Lisbon"):
        local = times.tz_convert(zone)
        recording, problems = read(write("time,steps\n" + "".join(f"{t},1\n" for t in local)))
        assert recording["steps"].to_series().index.hour.tolist() == local.hour.tolist()
        assert not problems


@pytest.mark.parametrize(
    ("path", "expected"),
    [("states_with_start_and_end/Sleep_state.csv", 420), ("durations_in_ms/stages.csv", 420)],
)
def test_the_shared_cases(path, expected, shared):
    with st.collect_problems():
        X = st.read_cohort(shared / "data/exports" / path)
        assert st.SleepFeatures().fit_transform(X)["main_tst_min"].item() == expected


@pytest.mark.parametrize(
    ("header", "layout"),
    [
        ("start,end,value", "{a},{z},HKCategoryValueSleepAnalysis{s}"),
        ("start,end,type", "{a},{z},SLEEP_STAGE_TYPE_{S}"),
        ("sleep_stage_id,stage,start,end,stage_last_updated", "{row},{s},{a},{z},{up}"),
        ("local_date_time,episode,duration,level,is_main_sleep", "{a},0,{sec},{s},1"),
    ],
)
def test_bouts_from_a_phones_database(header, layout, write):
    assert read(write(bouts(header, layout))) == ({"hypnogram": EXPECTED}, {})


@pytest.mark.parametrize("label", ["In Bed", "HKCategoryValueSleepAnalysisInBed"])
def test_time_in_bed_among_the_stages_is_left_out(label, write):
    in_bed = f"{BED},{BED + pd.Timedelta(hours=8)},{label}\n"
    recording, problems = read(write(bouts("Start,End,Value", "{a},{z},{s}") + in_bed))
    assert (recording, list(problems)) == ({"hypnogram": EXPECTED}, ["time_in_bed_among_stages"])


@pytest.mark.parametrize(
    "header", ["startLocal,endLocal,activityLevel", "stage_start,stage_end,stage_type"]
)
def test_numbered_states_under_other_names_ask_for_the_makers_coding(header, write):
    path = write(bouts(header, "{a},{z},{n}"))
    assert refusal(path).reason.arguments == {"coding": ...}
    coding = {number: state for state, number in NUMBER.items()}
    assert read(path, coding=coding) == ({"hypnogram": EXPECTED}, {})


def test_the_advice_on_an_unknown_state_does_not_guess_it(write):
    path = write(bouts("start,end,stage", "{a},{z},{s}").replace("light", "Kern"))
    with pytest.raises(st.ParameterError, match="no stage"):
        read(path, **refusal(path).reason.arguments)
    assert read(path, coding={"Kern": "light"})[0] == {"hypnogram": EXPECTED}


@pytest.mark.parametrize(
    ("header", "layout"),
    [
        ("com.maker.heart_rate.start_time,com.maker.heart_rate.heart_rate", "{at},{rate}"),
        ("type,startDate,endDate,value", "HKQuantityTypeIdentifierHeartRate,{at},{at},{rate}"),
        ("date,hour,bpm", "{at:%F},{at.hour}.0,{rate}"),
        (",date,hour,bpm", "{rate},{at:%F},{at.hour},{rate}"),
    ],
)
def test_heart_rates_by_the_hour(header, layout, write):
    rates = dict(enumerate(pd.date_range(BED, periods=48, freq="h"), start=50))
    rows = (layout.format(at=at, rate=rate) for rate, at in rates.items())
    signal = read(write("\n".join([header, *rows])))[0]["heart_rate"]
    assert (signal.start, signal.step_s, signal.values.tolist()) == (BED, 3600, list(rates))


@pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
@pytest.mark.parametrize("between_sleeps", [None, "wake"])
@pytest.mark.parametrize("n_nights", [2, 4])
def test_listed_nights_are_averaged_and_never_taken_for_one(n_nights, between_sleeps, write):
    path = write(bouts("start,end,stage", "{a},{z},{s}", n_nights))
    recording, problems = read(path, between_sleeps=between_sleeps)
    assert "stages_of_several_nights" not in problems
    features = st.SleepFeatures(["macro", "timing", "nightly_stages"])
    row = features.fit_transform(pd.DataFrame([recording])).iloc[0].dropna()
    assert row[["n_nights", "main_tst_min", "nightly_rem_min"]].tolist() == [n_nights, 420, 95]
    assert "tst_min" not in row


def test_a_title_of_three_cells_is_no_annotation(write):
    table = "com.maker.sleep_stage,6313004,3\n" + bouts("start,end,stage", "{a},{z},{s}")
    assert read(write(table))[0] == {"hypnogram": EXPECTED}


def walks():
    """Steps in every minute of five days, of which the third has none."""
    generator = np.random.default_rng(0)
    times = pd.date_range(BED, periods=5 * 1440, freq="min", name="time")
    steps = generator.integers(4, 80, times.size) * (generator.random(times.size) < 0.15)
    steps[[0, -1, 2879, 4400]], steps[2880:4400] = 10, 0
    return pd.Series(steps, times, name="steps")


@pytest.mark.parametrize("order", [1, -1])
def test_a_list_of_only_the_minutes_with_steps(order, write):
    steps = walks()
    recording, problems = read(write(steps[steps > 0][::order].to_csv()))
    expected = steps.to_numpy(float)
    expected[2880:4400] = np.nan
    assert recording["steps"] == st.Signal(expected, step_s=60, start=BED, unit="steps")
    assert list(problems) == ["zeros_left_out"]


def test_gaps_stay_missing_in_steps_that_list_their_zeros(write):
    steps = walks().drop(walks().index[5::3])
    recording, problems = read(write(steps.to_csv()))
    assert (recording["steps"].to_series().count(), problems) == (steps.size, {})


def test_running_totals_of_steps_are_refused(write):
    steps = walks()
    assert (
        refusal(write(steps.groupby(steps.index.date).cumsum().to_csv())).kind == "running_totals"
    )
