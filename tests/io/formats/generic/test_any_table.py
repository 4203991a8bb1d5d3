"""Made-up files in the layouts of public data sets and devices that have no reader of their own."""

import re

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st

TIMES = pd.date_range("2024-02-29 23:58", periods=60, freq="4s")
STAGES = ["Wake"] * 8 + ["Stage2"] * 10 + ["REM"] * 6 + ["Wake"] * 2


def rows(header, cells):
    return "\n".join([header, *cells]) + "\n"


def test_a_semicolon_in_every_row_but_the_header_is_text(write):
    cells = (f"{at},0.1,0.2,0.97,7030 sleeping;MET 0.95" for at in TIMES)
    recording = st.read_recording(write(rows("time,x,y,z,annotation", cells)))
    assert recording["acc_z"] == st.Signal([0.97] * 60, step_s=4, start=TIMES[0])


@pytest.mark.parametrize(
    ("header", "layout", "start"),
    [
        ("year,month,day,hour,minute,second", "%y,%m,%d,%H,%M,%S", "2024-02-29 23:58"),
        ("Year,Month,Day,Hour,Min,Sec", "%Y,%m,%d,%H,%M,%S", "2024-02-29 23:58"),
        ("date,hh,mm,ss", "%Y-%m-%d,%H,%M,%S", "2024-02-29 23:58"),
        ("month,day,hour,minute,second", "%m,%d,%H,%M,%S", "1900-01-01 23:58"),
        ("hours,minutes,seconds", "%H,%M,%S", "1900-01-01 23:58"),
    ],
)
def test_a_time_in_parts(header, layout, start, write):
    values = 90 + np.arange(60) % 7
    cells = (f"{at:{layout}},{value}" for at, value in zip(TIMES, values, strict=True))
    spo2 = st.read_signal(write(rows(f"{header},spo2", cells)), "spo2")
    assert spo2 == st.Signal(values, step_s=4, start=start)


def test_parts_that_begin_at_nought_are_elapsed_time(write):
    cells = (f"{n // 60},{n % 60},{n}" for n in range(90))
    counts = st.read_signal(write(rows("hour,minute,activity", cells)), "activity")
    assert counts == st.Signal(range(90), step_s=60)


def test_minutes_that_count_on_are_no_part(write):
    cells = (f"{22 + n // 60},{n},{n}" for n in range(90))
    counts = st.read_signal(write(rows("hour,minutes,activity", cells)), "activity")
    assert counts == st.Signal(range(90), step_s=60)


@pytest.mark.parametrize(
    ("row", "message"), [("2024,2,30,1,1", "no day of that month"), ("2024,2,3,25,1", "0 to 23")]
)
def test_an_impossible_part_is_named(row, message, write):
    cells = [f"{each},95" for each in ("2024,2,3,1,0", row, "2024,2,3,1,2")]
    with pytest.raises(st.DataError, match=f"(?i)line 3.*{message}"):
        st.read_recording(write(rows("year,month,day,hour,minute,spo2", cells)))


def test_stages_that_lack_their_duration_among_timed_ones(write):
    cells = [f"{30 * n},{30 * (stage == 'Stage2')},{stage}" for n, stage in enumerate(STAGES)]
    cells += ["301.5,14,ObstructiveApnea", "317,0,Wake"]
    recording = st.read_recording(write(rows("onset,duration,event", cells)))
    assert recording["hypnogram"].stages.tolist() == [*"W" * 8, *["N2"] * 10, *"R" * 6, *"WW"]
    assert recording["events"].label.tolist() == ["ObstructiveApnea", "Wake"]


@pytest.mark.parametrize(
    ("name", "signal", "unit"),
    [
        ("Light (lux)", "light", "lux"),
        ("Lux", "light", "lux"),
        ("Light [fc]", "light", "fc"),
        ("White light (µW/cm²)", "light", "µW/cm²"),
        ("Light", "light", None),
        ("Activity (mg)", "activity", "mg"),
        ("Activity (counts)", "activity", None),
    ],
)
def test_a_unit_in_a_columns_name(name, signal, unit, write):
    path = write(rows(f"time,{name}", (f"{at},12" for at in TIMES)))
    assert st.read_signal(path, signal).unit == unit


def test_sleeps_listed_from_the_latest_back(write):
    cells = (f"2024-03-0{day} 23:10:00,2024-03-0{day + 1} 07:00:00,80" for day in (5, 4, 3))
    diary = st.read_recording(write(rows("Sleep onset,Wake onset,Score", cells)))["diary"]
    assert diary == st.Events([0, 86400, 172800], 28200, "sleep", start="2024-03-03 23:10")


@pytest.mark.parametrize(
    ("name", "off", "on"),
    [
        ("wear", 0, 1),
        ("wearing", "nw", "w"),
        ("On wrist", False, True),
        ("wear_status", "Non-wear", "Wear"),
        ("non_wear", "non-wear", "wear"),
        ("invalidepoch", 1, 0),
    ],
)
def test_rows_marked_as_not_worn_are_missing(name, off, on, write):
    cells = (f"{at},0,{off if n < 20 else on}" for n, at in enumerate(TIMES))
    path = write(rows(f"time,activity,{name}", cells))
    assert np.isnan(st.read_signal(path, "activity").values).tolist() == [True] * 20 + [False] * 40
    assert not np.isnan(st.read_signal(path, "activity", columns={name: "ignore"}).values).any()


def test_onsets_and_durations_beside_an_l_are_not_taken_for_lunas_ends(write):
    stages = ["L", "L", "W", "N1", "N2", "N2", "R"]
    path = write("".join(f"{stage}\t{30 * n}\t30\n" for n, stage in enumerate(stages)), "a.txt")
    with pytest.warns(st.DataWarning, match="'L' takes the place of epochs"):
        st.read_hypnogram(path)
    assert st.read_hypnogram(path, coding={"L": "?"}).stages.tolist() == [*"??", *stages[2:]]


def test_a_clear_airway_event_is_named_and_a_body_event_is_not():
    events = st.Events([0, 60, 120], [12, 0, 12], ["Hypopnoe", "ClearAirway", "Körperereignis"])
    X = pd.DataFrame([{"events": events, "report_tst_min": 60}])
    with pytest.warns(st.DataWarning, match="labelled 'ClearAirway' may be respiratory"):
        st.SleepFeatures(["ahi"]).fit_transform(X)


def diary(header, row):
    return rows(header, (f"{day}.03.2024;{row}" for day in (13, 14, 15)))


NIGHTS = st.Events([0, 86400, 172800], 27000, "sleep", start="2024-03-13 23:00")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date;Heure du coucher;Heure du lever", "23h00;06h30"),
        ("Datum;Zubettgehzeit;Einschlafzeit;Aufwachzeit;Aufstehzeit", "22:00;23:00;06:30;07:00"),
        ("Fecha;Hora de acostarse;Hora de levantarse", "23:00;06:30"),
        ("date;bedtime;sleep_onset;sol_min;wake_time", "22:15;23:00;45;06:30"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_diaries_in_other_words(header, row, write):
    assert st.read_recording(write(diary(header, row)))["diary"] == NIGHTS


def test_a_latency_that_is_not_used_is_named(write):
    text = diary("date;try_to_sleep;sol_min;final_awakening;out_of_bed", "23:00;45;06:30;07:00")
    with pytest.warns(st.DataWarning, match="'sol_min' is not used.*'try_to_sleep'"):
        assert st.read_recording(write(text))["diary"] == NIGHTS


def test_the_cure_for_a_diary_in_unknown_words(write):
    path, columns = write(diary("date;Q1;Q2", "23:00;06:30")), {"Q1": "bedtime", "Q2": "wake_time"}
    with pytest.raises(st.DataError, match=re.escape(f"columns={columns}")):
        st.read_recording(path)
    assert st.read_recording(path, columns=columns)["diary"] == NIGHTS


def test_a_first_stage_that_is_also_a_diarys_word_is_no_header(write):
    path = write("Réveil\nRéveil\nN1\nN2\nRéveil\nN2\nN2\n")
    with pytest.raises(st.DataError, match="Réveil"):
        st.read_hypnogram(path)
    stages = st.read_hypnogram(path, coding={"Réveil": "W"}).stages
    assert stages.tolist() == ["W", "W", "N1", "N2", "W", "N2", "N2"]
